"""Cutting the audio input: its last bars as a layer's break, and grabbing them as a break of their own."""
