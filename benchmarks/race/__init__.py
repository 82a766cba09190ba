"""`auto` against Optuna, BoTorch and NSGA-II. Run `python -m benchmarks.race --help`."""
