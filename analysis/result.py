"""What an analysis finds."""

from dataclasses import dataclass

DRUMS = ("kick", "snare", "hat")
BEATS_PER_BAR = 4


@dataclass(frozen=True, slots=True)
class Hit:
    """One stroke of one drum. Drums struck together share the time of their onset."""

    time: float  # seconds
    drum: str  # "kick", "snare" or "hat"
    strength: float  # 0 to 1, against the strongest stroke of the same drum


@dataclass(frozen=True, slots=True, kw_only=True)
class Analysis:
    """The tempo, bars and hits of a recording. Times are seconds from its first sample."""

    bpm: float | None = None  # None where there is no pulse at all
    confidence: float = 0.0  # 0 to 1, in the tempo and the downbeats together
    alternatives: tuple[float, ...] = ()  # half and double the tempo
    bars: int = 0  # in the span
    beats: tuple[float, ...] = ()
    downbeats: tuple[float, ...] = ()
    onsets: tuple[float, ...] = ()  # where each attack starts
    strengths: tuple[float, ...] = ()  # one an onset, 0 to 1
    hits: tuple[Hit, ...] = ()
    is_loop: bool = False  # whole beats from a downbeat, give or take padding or a bad trim
    start_seconds: float = 0.0  # the span to loop; a badly trimmed loop's reaches a little outside the audio
    end_seconds: float = 0.0
    span_beats: int = 0
    message: str = ""  # why the confidence is low
