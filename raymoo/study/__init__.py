"""A study's state, its journal, and the ways to read and drive it without Ray."""
