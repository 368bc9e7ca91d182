"""bbcut: a generative breakbeat instrument."""
