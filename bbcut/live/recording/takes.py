"""Plays a take again. It is a rendering like any other, so every output can be written from it."""

import contextlib
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.storage import PathLike, reason
from bbcut.core.time import to_beats
from bbcut.engine.tables import Samples
from bbcut.live.recording.take_reader import TakeReader, blaming
from bbcut.live.recording.transcript import Transcript
from bbcut.live.server.sequencer import Sequencer
from bbcut.live.trace import ClockMark, Jump, SceneBegan
from bbcut.rendering.offline import Blocks, OnEvent, Rendering

_BLOCKS_AT_ONCE = 64
_OUTLINE = ClockMark | Jump | SceneBegan


class TakeRendering(Rendering):
    """Its sound is the sequencer's, sample for sample. Its passages say the same in events, pads included.

    Without `with_events` they are empty, which keeps a long take with many knob moves small.
    """

    def __init__(self, path: PathLike, *, with_events: bool = True) -> None:
        self.path = path
        self._readable = self._rereadable(path)
        with TakeReader(self._readable, path) as reader:
            transcript = Transcript(reader.rate)
            reader.on_scene = transcript.expect
            with contextlib.closing(Sequencer(reader.rate, reader.block_frames)) as sequencer:
                for _ in _blocks_due(reader, sequencer):
                    sequencer.skip()
                    trace = sequencer.take_trace()
                    with blaming(path, reader.line):
                        transcript.add(one for one in trace if with_events or isinstance(one, _OUTLINE))
        frames = sequencer.recorded_frames
        if not (frames and transcript.stretches):
            raise BBCutError(f"{path} ends before any sound was played; there is nothing to render.")
        with blaming(path, reader.line):
            beats = transcript.line.beat_at(frames)
            is_whole = abs(transcript.line.at(round(beats * 8) / 8).frame - frames) <= 1
            passages = transcript.passages(Fraction(0), to_beats(round(beats * 8) / 8 if is_whole else beats))
            super().__init__(passages, reader.rate)
        self.frames, self.seed = frames, reader.seed

    def sound(self, on_event: OnEvent | None, stems: bool, block_frames: int | None) -> Blocks:
        """The blocks are the performance's own, whatever `block_frames` says."""
        if on_event:
            for event, track in self.events():
                on_event(event, track)
        made: list[Samples] = []
        with TakeReader(self._readable, self.path) as reader:
            lanes = len(self.layer_names) if stems else 0
            with contextlib.closing(Sequencer(reader.rate, reader.block_frames, reader.channels, lanes)) as sequencer:
                for _ in _blocks_due(reader, sequencer):
                    made.append(sequencer.for_the_record(sequencer.process()))
                    sequencer.take_trace()
                    if sequencer.engine.notices:  # it would play on without its effects
                        raise BBCutError(sequencer.engine.notices[0])
                    if len(made) == _BLOCKS_AT_ONCE:
                        yield np.concatenate(made)
                        made = []
        if made:
            yield np.concatenate(made)

    def _rereadable(self, path: PathLike) -> PathLike:
        """A pipe can be read only once, so it is copied."""
        if not Path(path).is_fifo():
            return path
        folder = tempfile.mkdtemp(prefix="bbcut-")
        weakref.finalize(self, shutil.rmtree, folder, True)
        try:
            with open(path, "rb") as pipe, open(Path(folder, "copy.take"), "wb") as copy:
                shutil.copyfileobj(pipe, copy)
        except OSError as error:
            raise BBCutError(f"Cannot read {path}: {reason(error)}; save it as a file first.") from None
        return copy.name


def _blocks_due(reader: TakeReader, sequencer: Sequencer) -> Iterator[None]:
    """Hands each message to the sequencer at its frame, and yields whenever the caller must make a block."""
    for frame, message in reader:
        while sequencer.engine.frame < frame:
            if sequencer.finished:
                return
            yield
        if message is not None:
            with blaming(reader.name, reader.line):
                sequencer.take(message)
