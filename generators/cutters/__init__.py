"""The procedures that cut a break."""
