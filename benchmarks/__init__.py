"""Benchmarks beside the peers. `python -m benchmarks` runs them and rewrites docs/performance.md."""
