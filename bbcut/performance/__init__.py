"""Presets, layers and rendering: everything between a procedure and the engine."""
