"""Running one design: commands and Python functions, their inputs, outputs and processes."""
