"""Mirrors a study's journal in MLflow, from a process of its own. Only that process loads MLflow."""
