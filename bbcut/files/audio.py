"""A file on its way in, the audio that it gives, and the limits on both."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from mmap import mmap

import numpy as np
from numpy.typing import NDArray

from bbcut.core.errors import BBCutError

Samples = NDArray[np.float32]
Bytes = bytes | mmap
Marker = tuple[int, str]  # a frame and its name

MAX_DECODED_BYTES = 1 << 30
MIN_RATE_HZ = 1_000
MAX_RATE_HZ = 768_000


@dataclass(frozen=True, eq=False)
class Audio:
    """A decoded file, and what its header says about it."""

    samples: Samples  # (frames, channels)
    rate: int
    path: str | None = None
    cue_seconds: tuple[float, ...] = ()
    loop_seconds: tuple[float, float] | None = None  # a sampler loop
    tagged_bpm: float | None = None
    speaker_mask: int = 0  # which speaker each channel feeds, in WAV's bits; 0 if the file does not say
    depth: int = 24  # the depth to write at so that nothing is lost: 16, 24 or 32 (float)
    tagged_beats: float | None = None  # quarter notes in the loop, where the format can be believed
    tagged_metre: tuple[int, int] | None = None
    tag_name: str = "acid tag"  # what to call the tags in a message

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def with_markers(audio: Audio, cue_frames: Iterable[int], loop_frames: tuple[int, int] | None) -> Audio:
    """The audio with those of a file's markers that lie inside it. A loop is its first frame and the one after it."""
    frames, rate, loop = len(audio.samples), audio.rate, None
    if loop_frames and loop_frames[0] < frames and loop_frames[0] < loop_frames[1] <= frames + 1:
        loop = (loop_frames[0] / rate, min(loop_frames[1], frames) / rate)  # many programs write the end one too far
    cues = tuple(frame / rate for frame in sorted(set(cue_frames)) if frame < frames)
    return replace(audio, cue_seconds=cues, loop_seconds=loop)


def checked_metre(numerator: int, denominator: int) -> tuple[int, int] | None:
    """A tag's time signature, if it is one."""
    return (numerator, denominator) if 1 <= numerator <= 32 and denominator in (1, 2, 4, 8, 16, 32) else None


@dataclass(frozen=True)
class Encoded:
    """A file to decode, and the most that may come of it."""

    name: str
    data: Bytes  # the file mapped into memory, or a mended copy
    max_seconds: float

    @property
    def is_on_disk(self) -> bool:
        return isinstance(self.data, mmap)

    def check_size(self, frames: float, rate: int, channels: int = 2) -> None:
        """Refuse audio past a limit, before any memory is taken for it."""
        if not MIN_RATE_HZ <= rate <= MAX_RATE_HZ:
            raise self.error(f"has a sample rate of {rate} Hz; resample it to {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz")
        if frames / rate > self.max_seconds:
            length = f"{frames / rate / 60:.1f} minutes; the limit is {self.max_seconds / 60:g}"
            raise self.error(f"is too long ({length}); cut out the part you need")
        if frames * max(channels, 2) * 4 > MAX_DECODED_BYTES:
            remedy = "cut out the part you need, or save it as stereo at a lower rate"
            raise self.error(f"would decode to over the limit of {MAX_DECODED_BYTES >> 30} GB; {remedy}")

    def error(self, fault: str) -> BBCutError:
        return BBCutError(f"{self.name} {fault}.")

    def damaged(self) -> BBCutError:
        return self.error("is cut off or damaged; copy or export it again")

    def cut_off(self, missing_share: float) -> BBCutError:
        return self.error(f"is cut off: {max(missing_share, 0.01):.0%} of it is missing; copy or export it again")
