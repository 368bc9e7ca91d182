"""MIDI ports, clock and controller maps."""
