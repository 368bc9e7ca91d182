"""One module for each format that other programs and instruments read."""
