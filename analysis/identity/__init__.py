"""Which break a track uses, and which of its slices sounds when. Nothing here is public."""
