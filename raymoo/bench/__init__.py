"""The papers' experiments, and races between strategies: what `raymoo bench` runs."""
