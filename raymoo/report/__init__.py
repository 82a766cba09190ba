"""From results to a decision: the pick, predictions, a plot and the one-file HTML report."""
