"""The open sound card: a ring to write sound into a little ahead of it, and a ring of what it has heard.

Frames here are device frames, counted since the stream began. What has been played is wiped, so a ring that runs dry
plays silence and loses no time.
"""

import logging
import math
import statistics
import time
from collections import deque

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.priority import DEVICE_LEVEL, RENDER_LEVEL, raise_priority
from bbcut.engine.tables import Samples
from bbcut.live.rig import Rig
from bbcut.live.server.device_time import DeviceTime
from bbcut.live.server.devices import Device, choose_device, choose_input, host_settings, load_sounddevice
from bbcut.live.server.streams import Timing, best_stream

POLL_SECONDS = 0.0007
_RING_SECONDS = 4  # at least; after a stall of up to this long, the music is still in time
_MOST_CHANNELS = 16
_WARM_UP_SECONDS = 0.15
_SILENT_DEVICE_SECONDS = 8
_CATCH_UP_SECONDS = 2  # a renderer that needs longer is too slow, and never will
_PROMPT_POLL_SECONDS = 0.003
_logger = logging.getLogger(__name__)


class SoundCard:
    """Call `update` about every millisecond, and `write` for as long as it `is_hungry`."""

    def __init__(self, rig: Rig, devices: list[Device], *, listens: bool) -> None:
        self.device = choose_device(devices, rig.device, "output")
        self.input_device = choose_input(devices, rig.input_device, self.device) if listens else None
        self.rate = rig.rate or self.device.rate
        usual_channels = min(self.device.outputs, 2 if self.device.is_plugin else _MOST_CHANNELS)
        self.channels = rig.channels or usual_channels
        if self.channels > self.device.outputs:
            raise BBCutError(f"{self.device.name} has {self.device.outputs} outputs; ask for no more --channels.")
        self.time = DeviceTime()
        self.frame = 0  # the next to be written
        self.played_frames = 0
        self.dry_spells = 0
        self.output_latency_seconds = 0.0  # the driver's own
        self.round_trip_frames = 0  # from a frame's being played to its place in the input, if it is heard at once
        self._rig = rig
        ring_frames = 1 << math.ceil(math.log2(_RING_SECONDS * self.rate))
        self._outgoing = np.full((ring_frames, self.channels), 0, np.float32)  # unlike `zeros`, takes its memory now
        self._incoming = None
        if self.input_device:
            self._incoming = np.full((ring_frames, min(self.input_device.inputs, 2)), 0, np.float32)
        self._periods: deque[int] = deque([1], maxlen=200)  # how much the driver has lately taken at once
        self._polled_at = 0.0
        self._silent_seconds = 0.0
        self._dry_since: float | None = None
        self.ahead_frames = 0

    def open(self) -> None:
        """Start playing silence, and learn the driver's period and latencies. The calling thread becomes urgent."""
        sounddevice = load_sounddevice()
        ends = [(self.device.number, self.channels, host_settings(self.device))]
        if self.input_device and self._incoming is not None:
            ends.insert(0, (self.input_device.number, self._incoming.shape[1], host_settings(self.input_device)))
        device, channels, extra = zip(*ends, strict=True) if self.input_device else ends[0]
        kind = best_stream()
        raise_priority(DEVICE_LEVEL)  # for the driver's thread to inherit
        try:
            self._stream = kind(
                self._outgoing,
                self._incoming,
                device=device,
                channels=channels,
                extra_settings=extra,
                samplerate=self.rate,
                latency=self.device.low_latency_seconds,
                dither_off=True,
            )
            self._stream.stream.start()
        except sounddevice.PortAudioError as error:
            raise BBCutError(
                f"Cannot play through {self.device.name} at {self.rate} Hz ({error.args[0]}); "
                "close what is using it, or choose another --device or --rate."
            ) from None
        is_urgent = raise_priority(RENDER_LEVEL)
        self._warm_up()
        _logger.info(
            "opened %s with %s: %d Hz, %d channels, ring of %d frames, output latency %.1f ms, round trip %d frames, "
            "real-time priority %s",
            *(self.device.label, kind.__name__, self.rate, self.channels, self.ahead_frames),
            *(self.output_latency_seconds * 1000, self.round_trip_frames, is_urgent),
        )

    def close(self) -> None:
        self._stream.stream.stop()
        self._stream.stream.close()

    @property
    def is_hungry(self) -> bool:
        return self.frame < self.played_frames + self.ahead_frames

    @property
    def dropouts(self) -> int:
        """Ours and the driver's. WASAPI never owns up to any, but its clock gives them away."""
        drivers = self.time.slips if "WASAPI" in self.device.host else self._stream.underflows
        return self.dry_spells + drivers

    def update(self) -> Timing | None:
        """Find how far the device has got. Raises BBCutError if it has gone."""
        timing = self._stream.update()
        now = time.perf_counter()
        waited, self._polled_at = now - self._polled_at, now
        taken = self._stream.frames - self.played_frames
        # Counted in short steps: a machine that sleeps has not lost its device.
        self._silent_seconds = 0 if taken else self._silent_seconds + min(waited, 0.1)
        if self._silent_seconds > _SILENT_DEVICE_SECONDS:
            raise BBCutError(
                f"{self.device.name} has stopped taking sound; check that it is connected, and play again."
            )
        if timing:
            self.time.note(timing.frame / self.rate, now + self._seconds_until_heard(timing), now)
        if taken:
            for part in _parts(self._outgoing, self.played_frames, taken):
                part.fill(0)
            self.played_frames += taken
            if waited < _PROMPT_POLL_SECONDS or len(self._periods) == 1:
                self._periods.append(taken)
            period = max(self._periods)
            self.ahead_frames = period * max(math.ceil(self._rig.buffer_ms * self.rate / 1000 / period), 1)
        self._notice_dryness(now)
        return timing

    def write(self, block: Samples) -> None:
        """Play these frames next, on the first channels. Any whose time has passed are left out."""
        late = min(max(self.played_frames - self.frame, 0), len(block))
        if self.channels == 1:
            block = block[:, :2].mean(axis=1, keepdims=True)
        rest = block[late:, : self.channels]
        for part in _parts(self._outgoing, self.frame + late, len(rest)):
            part[:, : rest.shape[1]] = rest[: len(part)]
            rest = rest[len(part) :]
        self.frame += len(block)

    def forgive_delay(self) -> None:
        """Go on from where the device is now, without making up for lost time."""
        self.update()
        self.frame = max(self.frame, self.played_frames + self.ahead_frames - self._rig.block_frames)

    def heard(self, first: int, count: int) -> Samples:
        """Frames of input, which must lie before `played_frames`."""
        assert self._incoming is not None
        return np.concatenate(_parts(self._incoming, first, count))

    def _notice_dryness(self, now: float) -> None:
        if self.frame >= self.played_frames:
            self._dry_since = None
        elif self._dry_since is None:
            self._dry_since = now
            self.dry_spells += 1
        elif now - self._dry_since > _CATCH_UP_SECONDS:
            self.frame = self.played_frames + self.ahead_frames

    def _seconds_until_heard(self, timing: Timing) -> float:
        """WDM-KS gives no time, and DirectSound leaves the latency out."""
        if not timing.output_seconds or "DirectSound" in self.device.host:
            return float(np.ravel(self._stream.stream.latency)[-1])
        return timing.output_seconds - self._stream.stream.time

    def _warm_up(self) -> None:
        latencies, round_trips = [], []
        while len(latencies) < 4 or self.played_frames < _WARM_UP_SECONDS * self.rate:
            time.sleep(POLL_SECONDS)
            if timing := self.update():
                latencies.append(self._seconds_until_heard(timing))
                round_trips.append(timing.output_seconds - timing.input_seconds)
        self.output_latency_seconds = max(*latencies, 0)  # less is only our own delay in looking
        if self.input_device:
            seconds = statistics.median(round_trips)
            # MME gives no time for its input, and WASAPI gives one that lies ahead.
            if not self.output_latency_seconds < seconds < 1 or "Windows" in self.device.host:
                seconds = self._stream.stream.latency[0] + self.output_latency_seconds
            if self._rig.input_latency_ms is not None:
                seconds = self._rig.input_latency_ms / 1000
            self.round_trip_frames = round(seconds * self.rate)
        self.frame = self.played_frames + self.ahead_frames


def _parts(ring: Samples, first: int, count: int) -> tuple[Samples, Samples]:
    """Views of a run of frames: up to the ring's end, and on from its start."""
    first %= len(ring)
    return ring[first : first + count], ring[: max(first + count - len(ring), 0)]
