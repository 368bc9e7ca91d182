"""The slice editor."""
