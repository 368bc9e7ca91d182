"""The terminal screen for playing live."""
