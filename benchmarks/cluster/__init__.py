"""Benchmarks of running on Ray: `python -m benchmarks.cluster --help`."""
