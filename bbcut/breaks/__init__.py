"""Audio to a `Break`: its tempo, corrections, loop, slices and kit, and the demo."""
