"""Event files: cut lists as JSON, with all that their sound needs."""
