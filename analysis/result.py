"""What an analysis is told, and what it finds."""

from dataclasses import dataclass

DRUMS = ("kick", "snare", "hat")
BEATS_PER_BAR = 4  # in the bars that the networks know
SURE = 0.5  # below this confidence there is always a message


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What is taken as true."""

    bpm: float | None = None
    downbeat_seconds: float | None = None
    bar_beats: float | None = None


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
    span_beats: float = 0  # whole, except in such metres as 7/8
    message: str = ""  # what is in doubt, if anything, and what else the audio may be
    metre: str = "4/4"
    tail_seconds: float = 0.0  # of sound that dies away after a loop, and belongs over its start
    rival_bpms: tuple[float, ...] = ()  # other tempos that are not ruled out, likeliest first
    turn_seconds: float = 0.0  # how far into a loop a corrected downbeat has moved the span, which then wraps round

    @property
    def loop_seconds(self) -> tuple[float, float] | None:
        """Where the loop lies in the audio, however it has been turned; None if this is not a loop."""
        return (self.start_seconds - self.turn_seconds, self.end_seconds - self.turn_seconds) if self.is_loop else None
