"""PortAudio streams that go round and round a ring of frames, playing one and recording into another.

They play whatever the ring holds and never wait for it, so their count of frames is the device's own clock.
"""

import logging
from typing import Any, NamedTuple

import numpy as np

from bbcut.engine.tables import Samples
from bbcut.live.server.devices import load_sounddevice

_logger = logging.getLogger(__name__)


class Timing(NamedTuple):
    """When one callback's first frames left and entered the converters, by the stream's clock. Zero if unknown."""

    frame: int
    output_seconds: float
    input_seconds: float


class NativeStream:
    """The callback is rtmixer's, in C, so nothing that Python does can make it late."""

    def __init__(self, outgoing: Samples, incoming: Samples | None, **settings: object) -> None:
        import rtmixer

        self.frames = 0  # that have been played
        self.underflows = self._flagged = 0
        self.stream = (rtmixer.Mixer if incoming is None else rtmixer.MixerAndRecorder)(**settings)
        self._outgoing = rtmixer.RingBuffer(outgoing.strides[0], buffer=outgoing)
        self._outgoing.advance_write_index(len(outgoing))
        self._incoming = None if incoming is None else rtmixer.RingBuffer(incoming.strides[0], buffer=incoming)
        self._one_frame = np.zeros((2, 1), np.float32)
        self._probes: list[Any] = []  # rtmixer's actions, which are C structures
        self._probed_frame = 0
        self._go_round()

    @property
    def frames_by_now(self) -> int:
        """As `frames`, with those played since the last `update`."""
        return self.frames + self._outgoing.write_available

    def update(self) -> Timing | None:
        """Bring `frames` up to date, and give a new timing if there is one."""
        if not self._outgoing.write_available:
            return None
        active = self.stream.actions
        has_ended = self._playing not in active  # a whole lap has gone by unattended
        frames = self._outgoing.write_available
        if self._incoming is not None:
            frames = min(frames, self._incoming.read_available)
            self._incoming.advance_read_index(frames)
        self._outgoing.advance_write_index(frames)
        self.frames += frames
        flagged = self._playing.stats.output_underflows
        self.underflows, self._flagged = self.underflows + flagged - self._flagged, flagged
        if has_ended:
            self._go_round()
        return self._probe() if not any(probe in active for probe in self._probes) else None

    def _go_round(self) -> None:
        self._playing, self._flagged = self.stream.play_ringbuffer(self._outgoing), 0
        if self._incoming is not None:
            self.stream.record_ringbuffer(self._incoming)

    def _probe(self) -> Timing | None:
        """rtmixer tells only when an action began. So each callback is given one, of a single silent frame."""
        times = [probe.actual_time for probe in self._probes]
        timing = Timing(self._probed_frame, times[0], sum(times[1:])) if times else None
        self._probed_frame = self.frames
        self._probes = [self.stream.play_buffer(self._one_frame[0], 1)]
        if self._incoming is not None:
            self._probes.append(self.stream.record_buffer(self._one_frame[1], 1))
        return timing


class PythonStream:
    """For where rtmixer is not installed. The callback only copies, but it must wait for the interpreter."""

    def __init__(self, outgoing: Samples, incoming: Samples | None, **settings: object) -> None:
        sounddevice = load_sounddevice()
        self.frames = self.frames_by_now = self.underflows = 0
        self._outgoing, self._incoming = outgoing, incoming
        self._timing: Timing | None = None
        if incoming is None:
            self.stream = sounddevice.OutputStream(callback=lambda *block: self._copy(None, *block), **settings)
        else:
            self.stream = sounddevice.Stream(callback=self._copy, **settings)

    def update(self) -> Timing | None:
        """Bring `frames` up to date, and give a new timing if there is one."""
        timing, self._timing = self._timing, None
        self.frames = self.frames_by_now
        return timing

    def _copy(self, heard: Samples | None, out: Samples, frames: int, times: Any, flags: Any) -> None:
        places = np.arange(self.frames_by_now, self.frames_by_now + frames) % len(self._outgoing)
        out[:] = self._outgoing[places]
        if self._incoming is not None:
            self._incoming[places] = heard
        self._timing = Timing(self.frames_by_now, times.outputBufferDacTime, times.inputBufferAdcTime)
        self.frames_by_now += frames
        self.underflows += flags.output_underflow


def best_stream() -> type[NativeStream | PythonStream]:
    """The native one, wherever it can be loaded."""
    try:
        import rtmixer  # noqa: F401
    except (ImportError, OSError) as error:
        _logger.info("the device's callback runs Python, because rtmixer cannot be loaded: %s", error)
        return PythonStream
    return NativeStream
