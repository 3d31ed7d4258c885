"""The engine for unit commitment: a MILP on HiGHS. docs/method.md describes it."""
