"""The types every other part shares. Imports nothing else of ours."""
