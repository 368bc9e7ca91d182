"""A rendering taken apart into clips, for samplers and DAWs."""
