"""The open sound card: a ring to write sound into a little ahead of it, and a ring of what it has heard.

Frames here are device frames, counted since the stream began. What has been played is wiped, so a ring that runs dry
plays silence and loses no time.
"""

import logging
import math
import statistics
import time

import numpy as np

from bbcut.core.errors import BBCutError
from bbcut.core.priority import DEVICE_LEVEL, RENDER_LEVEL, raise_priority
from bbcut.engine.tables import Samples
from bbcut.live.rig import Rig
from bbcut.live.server.device_time import DeviceTime, Periods
from bbcut.live.server.devices import Device, choose_device, choose_input, host_settings, load_sounddevice
from bbcut.live.server.streams import Timing, best_stream

_SHORTEST_REST_SECONDS = 0.0003
_LONGEST_REST_SECONDS = 0.0025
_RING_SECONDS = 4  # at least; after a stall of up to this long, the music is still in time
_USUAL_BUFFER_SECONDS = 0.005
_MOST_CHANNELS = 16
_DRY_SPELLS_WORTH_TELLING = 5
_WARM_UP_SECONDS = 0.15
_SILENT_DEVICE_SECONDS = 8
_CATCH_UP_SECONDS = 2  # a renderer that needs longer is too slow, and never will
_logger = logging.getLogger(__name__)


class SoundCard:
    """Call `update`, then `write` if it `is_hungry` or else `rest`, over and over."""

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
        self.ahead_frames = 0  # how much is kept ready
        self.dry_spells = 0
        self.output_latency_seconds = 0.0  # the driver's own
        self.round_trip_frames = 0  # from a frame's being played to its place in the input, if it is heard at once
        self.notices: list[str] = []  # for the performer; the caller empties it
        self._rig = rig
        ring_frames = 1 << math.ceil(math.log2(_RING_SECONDS * self.rate))
        self._outgoing = np.full((ring_frames, self.channels), 0, np.float32)  # unlike `zeros`, takes its memory now
        self._incoming = None
        if self.input_device:
            inputs = self.input_device.input_channels(rig.input_channel)
            self._incoming = np.full((ring_frames, inputs.stop), 0, np.float32)
            self._sides = [inputs[0], inputs[-1]]
        self._periods = Periods()
        self._polled_at = self._taken_at = 0.0
        self._silent_seconds = 0.0
        self._dry_since: float | None = None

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
        self._is_urgent = raise_priority(RENDER_LEVEL)
        self._warm_up()
        _logger.info(
            "opened %s with %s: %d Hz, %d channels, ring of %d frames, output latency %.1f ms, round trip %d frames, "
            "real-time priority %s",
            *(self.device.label, kind.__name__, self.rate, self.channels, self.ahead_frames),
            *(self.output_latency_seconds * 1000, self.round_trip_frames, self._is_urgent),
        )

    def close(self) -> None:
        _logger.info(
            "the ring ran dry %d times, and the driver dropped out %d times",
            self.dry_spells,
            self.dropouts - self.dry_spells,
        )
        self._stream.stream.stop()
        self._stream.stream.close()

    @property
    def paired_channels(self) -> int:
        """How many the engine should make. A mono device is given a pair's mean."""
        return max(self.channels // 2, 1) * 2

    @property
    def is_hungry(self) -> bool:
        return self.frame < self.played_frames + self.ahead_frames

    @property
    def dropouts(self) -> int:
        """Ours and the driver's. WASAPI never owns up to any, but its clock gives them away."""
        drivers = self.time.slips if "WASAPI" in self.device.host else self._stream.underflows
        return self.dry_spells + drivers

    @property
    def _buffer_seconds(self) -> float:
        """A driver with a long latency is also less regular, and a little more will not be felt."""
        asked_ms = self._rig.buffer_ms
        return max(_USUAL_BUFFER_SECONDS, self.output_latency_seconds / 3) if asked_ms is None else asked_ms / 1000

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
            self._taken_at = now
            if waited < 1.5 * _LONGEST_REST_SECONDS or not self.ahead_frames:  # or several periods may have gone by
                self._periods.note(taken)
                self.ahead_frames = self._periods.covering(self._buffer_seconds * self.rate)
        return timing

    def rest(self, *, briefly: bool = False) -> None:
        """Sleep until just before the driver is likely to take more."""
        due = self._taken_at + self._periods.usual_frames / self.rate - 1.5 * _SHORTEST_REST_SECONDS
        seconds = 0 if briefly else min(due - time.perf_counter(), _LONGEST_REST_SECONDS)
        time.sleep(max(seconds, _SHORTEST_REST_SECONDS))

    def write(self, block: Samples) -> None:
        """Play these frames next, on the first channels. Any whose time has passed are left out."""
        late_frames = self._stream.frames_by_now - self.frame  # the device has gone on while the block was made
        late = min(max(late_frames, 0), len(block))
        if self.channels == 1:
            block = block[:, :2].mean(axis=1, keepdims=True)
        rest = block[late:, : self.channels]
        for part in _parts(self._outgoing, self.frame + late, len(rest)):
            part[:, : rest.shape[1]] = rest[: len(part)]
            rest = rest[len(part) :]
        self.frame += len(block)
        self._notice_dryness(is_dry=late_frames > 0)

    def forgive_delay(self) -> None:
        """Go on from where the device is now, without making up for lost time or counting it."""
        self.update()
        self.frame = max(self.frame, self.played_frames + self.ahead_frames - self._rig.block_frames)
        self._stream.underflows = self.time.slips = self.dry_spells = 0

    def heard(self, first: int, count: int) -> Samples:
        """Frames of input in stereo, which must lie before `played_frames`."""
        assert self._incoming is not None
        return np.concatenate(_parts(self._incoming, first, count)).take(self._sides, axis=1)

    def _notice_dryness(self, *, is_dry: bool) -> None:
        now = time.perf_counter()
        if not is_dry:
            self._dry_since = None
        elif self._dry_since is None:
            self._dry_since = now
            self.dry_spells += 1
            if self.dry_spells == _DRY_SPELLS_WORTH_TELLING:
                more = f"play with --buffer {min(math.ceil(2000 * self.ahead_frames / self.rate), 200)}"
                remedy = more if self._is_urgent else f"{more}, or allow real-time priority"
                self.notices.append(f"The sound keeps dropping out; {remedy}.")
        elif now - self._dry_since > _CATCH_UP_SECONDS:
            self.frame = self.played_frames + self.ahead_frames

    def _seconds_until_heard(self, timing: Timing) -> float:
        """WDM-KS gives no time, and DirectSound leaves the latency out."""
        if not timing.output_seconds or "DirectSound" in self.device.host:
            return float(np.ravel(self._stream.stream.latency)[-1])
        return timing.output_seconds - self._stream.stream.time

    def _warm_up(self) -> None:
        round_trips: list[float] = []
        while len(round_trips) < 4 or self.played_frames < _WARM_UP_SECONDS * self.rate:
            self.rest(briefly=True)
            if timing := self.update():
                # Any less than the most is only our own delay in looking.
                self.output_latency_seconds = max(self.output_latency_seconds, self._seconds_until_heard(timing))
                round_trips.append(timing.output_seconds - timing.input_seconds)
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
