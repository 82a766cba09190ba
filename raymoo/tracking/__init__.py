"""Mirrors a study's journal in MLflow, from a process of its own. No other loads MLflow."""
