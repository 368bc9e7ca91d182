"""The procedures that play UK garage on single drums."""
