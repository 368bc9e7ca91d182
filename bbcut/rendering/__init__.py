"""Offline jobs, event files and replay."""
