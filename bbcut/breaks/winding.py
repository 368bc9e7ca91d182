"""A loop as a circle: turned round to start on another beat, and with its tail folded over its start."""

from dataclasses import replace

import numpy as np

from bbcut.analysis import Analysis
from bbcut.breaks.tempo_choice import Timing
from bbcut.core.signatures import beats_in_bar, parse_signature
from bbcut.files.reading import Audio

_SAME_BEAT_SECONDS = 0.05
_EARLY_SECONDS = 0.04  # a hit this near to the end of a loop is the first of its next time round
_MARGIN_SECONDS = 0.3  # more than a span's ends ever move to find their hits
_LEAD_SECONDS = 0.001  # kept before the first attack


def turned(timing: Timing, downbeat_seconds: float) -> Timing | None:
    """The whole loop, starting on a downbeat inside it; None if it is no loop, or the downbeat is outside."""
    found = timing.analysis
    start, end = found.start_seconds, found.end_seconds
    if not found.is_loop or not start - 0.002 <= downbeat_seconds < end:
        return None
    if min(downbeat_seconds - start, end - downbeat_seconds) < 0.002:
        return timing
    total = float(timing.beats)
    counts = np.r_[np.arange(total), total]
    inner = [time for time in found.beats if start + _SAME_BEAT_SECONDS < time < end - _SAME_BEAT_SECONDS]
    times = np.r_[start, inner, end] if len(inner) + 2 == len(counts) else start + counts * (end - start) / total
    first = float(np.interp(downbeat_seconds, times, counts))
    if abs(first - round(first)) * (end - start) / total < _SAME_BEAT_SECONDS:
        first = round(first)

    def every(step: float) -> tuple[float, ...]:
        later = np.interp((first + np.arange(step, total, step)) % total, counts, times)
        return tuple(sorted({downbeat_seconds, *later.clip(0).tolist()}))

    found = replace(
        found,
        start_seconds=downbeat_seconds,
        end_seconds=downbeat_seconds + end - start,
        turn_seconds=downbeat_seconds - start,
        beats=every(1),
        downbeats=every(float(beats_in_bar(parse_signature(found.metre)))),
    )
    return replace(timing, analysis=found)


def in_span(found: Analysis, seconds: float) -> float:
    """A time in the file as a time in the span: what lies before a turned loop's start is played after its end."""
    is_passed_over = found.turn_seconds > 0 and seconds < found.start_seconds
    return seconds + is_passed_over * (found.end_seconds - found.start_seconds)


def in_file(found: Analysis, seconds: float) -> float:
    """The reverse of `in_span`."""
    is_wrapped = found.turn_seconds > 0 and seconds >= found.end_seconds - found.turn_seconds - 1e-6
    return seconds - is_wrapped * (found.end_seconds - found.start_seconds)


def wound(audio: Audio, found: Analysis) -> Audio:
    """The loop going round and round under its own tail, in the file's time, until past the span's end."""
    assert found.loop_seconds
    start, end = found.loop_seconds
    first = round((start - _LEAD_SECONDS * (start > 0)) * audio.rate)
    frames = max(1, round((end - start) * audio.rate))
    last = first + frames + (round(found.tail_seconds * audio.rate) if found.tail_seconds else 0)
    circle = np.zeros((frames, audio.samples.shape[1]), np.float32)
    for lap in range(first, last, frames):
        part = audio.samples[max(lap, 0) : min(lap + frames, last)]
        circle[max(-lap, 0) :][: len(part)] += part
    length = round((found.end_seconds + _MARGIN_SECONDS) * audio.rate)
    return replace(audio, samples=np.resize(np.roll(circle, first, axis=0), (length, circle.shape[1])))


def laps(found: Analysis, onset: float) -> tuple[float, ...]:
    """The times at which an onset is heard in what `wound` gives."""
    assert found.loop_seconds
    start, end = found.loop_seconds
    if not start - _EARLY_SECONDS <= onset < end - _EARLY_SECONDS:
        return ()
    return (onset, onset + end - start) if found.turn_seconds else (onset,)
