"""What is optimized: variables, formulas, objectives and constraints, by their users' names."""
