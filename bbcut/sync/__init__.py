"""Where the tempo and the beat come from, and sending them on."""
