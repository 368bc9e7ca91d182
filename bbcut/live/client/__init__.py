"""What feeds the sound process."""
