"""Changes to events that have been chosen already: fills, variations and crosses."""
