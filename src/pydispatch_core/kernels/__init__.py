"""Vector kernels for the transcendental functions."""
