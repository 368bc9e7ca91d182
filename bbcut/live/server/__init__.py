"""The sound process."""
