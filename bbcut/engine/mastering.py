"""Brings a finished render to a loudness, with its true peaks under -1 dB."""

import contextlib
import math
import tempfile
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import IO

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.storage import reason
from bbcut.engine.limiter import Limiter
from bbcut.engine.loudness import TRUE_PEAK_MARGIN_FRAMES, LoudnessMeter, true_peaks
from bbcut.engine.tables import Samples

_CEILING = 10 ** (-1.25 / 20)  # meters differ by a tenth of a decibel or two, and limiting moves the peaks a little
_BLOCK_FRAMES = 16384
_AIM_LU = 0.1
_TOLERANCE_LU = 0.5
_MOST_LIMITING_DB = 30
_MOST_TRIALS = 8


class _Spool:
    """Frames that wait in a file. Outside its ends there is silence or, if it loops, more of it."""

    def __init__(self, file: IO[bytes], loops: bool) -> None:
        self._file = file
        self._loops = loops
        self.frames = 0
        self.channels = 2

    def write(self, block: Samples) -> None:
        self.frames += len(block)
        self.channels = block.shape[1]
        try:
            self._file.write(np.ascontiguousarray(block, np.float32).data)
            self._file.flush()
        except OSError as error:
            place = tempfile.gettempdir()
            raise BBCutError(
                f"Cannot hold the render in {place} to set its loudness: {reason(error)}; make room."
            ) from None

    def read(self, first: int, frames: int) -> Samples:
        block = np.zeros((frames, self.channels), np.float32)
        done = 0 if self._loops else max(-first, 0)
        while done < frames and (self._loops or first + done < self.frames):
            place = (first + done) % self.frames
            count = min(frames - done, self.frames - place)
            self._file.seek(place * block[0].nbytes)
            self._file.readinto(block[done : done + count].data)  # type: ignore[attr-defined]
            done += count
        return block


def at_loudness(
    blocks: Iterable[Samples], rate: int, lufs: float, say: Callable[[str], None], *, loops: bool = False
) -> Generator[Samples, None, None]:
    """The same frames at `lufs`. Channels after the first two are stems, and get the gain that the mix gets.

    All of `blocks` is read, into a temporary file, before the first is given back.
    """
    with contextlib.ExitStack() as files:
        sound, peaks = (_Spool(files.enter_context(tempfile.TemporaryFile()), loops) for _ in range(2))
        meter = LoudnessMeter(rate)
        for block in blocks:
            sound.write(block)
            meter.add(block[:, :2])
        if meter.lufs == -math.inf:
            say("The render is too near silence to have a loudness, so it is left as it is.")
            for first, frames in _blocks_of(0, sound.frames):
                yield sound.read(first, frames)
            return

        highest, margin = 0.0, TRUE_PEAK_MARGIN_FRAMES
        for first, frames in _blocks_of(0, sound.frames):
            found = true_peaks(sound.read(first - margin, frames + 2 * margin)[:, :2])
            peaks.write(found[:, None])
            highest = max(highest, found.max())
        headroom_db = 20 * math.log10(_CEILING / highest)

        def mastered(gain_db: float) -> Iterator[Samples]:
            return _limited(sound, peaks, rate, gain_db, gain_db - headroom_db)

        gain_db, reached = _search(mastered, rate, lufs, meter.lufs, headroom_db + _MOST_LIMITING_DB)
        if abs(reached - lufs) > _TOLERANCE_LU:
            say(f"This render goes no louder than {reached:.1f} LUFS; for {lufs:g}, add compress or saturate.")
        yield from mastered(gain_db)


def _blocks_of(first: int, last: int) -> Iterator[tuple[int, int]]:
    for start in range(first, last, _BLOCK_FRAMES):
        yield start, min(_BLOCK_FRAMES, last - start)


def _limited(sound: _Spool, peaks: _Spool, rate: int, gain_db: float, limiting_db: float) -> Iterator[Samples]:
    """The harder it must work, the sooner the limiter lets go: a slow one turns down all that the gain turned up."""
    limiter = Limiter(rate, sound.channels, release_db_per_second=min(60 * 2 ** (max(limiting_db, 0) / 5), 1500))
    limiter.set_ceiling(_CEILING)
    gain = np.float32(10 ** (gain_db / 20))
    # A second's run-up leaves the limiter at a loop's start as it will be at its end.
    for first, frames in _blocks_of(-rate, sound.frames + limiter.delay_frames):
        block = limiter.process(sound.read(first, frames) * gain, peaks.read(first, frames)[:, 0] * gain)
        if len(block := block[max(limiter.delay_frames - first, 0) :]):
            yield block


def _search(
    mastered: Callable[[float], Iterator[Samples]], rate: int, wanted: float, start: float, most_db: float
) -> tuple[float, float]:
    """The gain that comes nearest to the `wanted` loudness from that at the `start`, and the loudness it gives.

    Limiting and the meter's gate both make loudness lag behind gain, so each guess is measured.
    """
    trials = [(0.0, start)]
    gain_db = min(wanted - start, most_db)
    for _ in range(_MOST_TRIALS):
        meter = LoudnessMeter(rate)
        for block in mastered(gain_db):
            meter.add(block[:, :2])
        last_db, last_lufs = trials[-1]
        trials.append((gain_db, meter.lufs))
        if abs(meter.lufs - wanted) <= _AIM_LU or (gain_db == most_db and meter.lufs < wanted):
            break
        slope = (meter.lufs - last_lufs) / (gain_db - last_db) if gain_db != last_db else 1
        gain_db = min(gain_db + (wanted - meter.lufs) / min(max(slope, 0.1), 1), most_db)
    return min(trials[1:], key=lambda trial: abs(trial[1] - wanted))
