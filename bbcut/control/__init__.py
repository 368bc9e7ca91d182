"""MIDI ports and controller maps, turned into actions."""
