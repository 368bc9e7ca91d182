"""The one sound path: events in, samples out."""
