"""Bytes to audio and back: decoders, chunks and writers."""
