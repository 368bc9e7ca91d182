"""The work behind the commands that analyse audio and play none."""
