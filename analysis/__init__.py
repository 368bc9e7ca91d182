"""Functions from audio to facts.

>>> facts = analyze(samples, rate)  # doctest: +SKIP
>>> facts.bpm, facts.downbeats, facts.hits  # doctest: +SKIP
"""

from bbcut.analysis.pipeline import analyze
from bbcut.analysis.result import Analysis, Hit

__all__ = ["Analysis", "Hit", "analyze"]
