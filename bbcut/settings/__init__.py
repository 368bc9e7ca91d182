"""What is to play: presets, layers and their breaks."""
