"""A JACK client that records ports, plays sound and sends notes, all on one count of frames."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator

import jack
import numpy as np


class Probe:
    """Frames count from the first period that it saw."""

    def __init__(self, client: jack.Client, channels: int) -> None:
        self.client = client
        self.frames = 0
        self.midi: list[tuple[int, bytes]] = []  # heard on `probe:midi_in`
        self.sent: list[int] = []  # the frame of each message sent on `probe:pads`
        self._inputs = [client.inports.register(f"in_{channel}") for channel in range(channels)]
        self._midi_in, self._pads = client.midi_inports.register("midi_in"), client.midi_outports.register("pads")
        self._out = client.outports.register("out")
        self._to_play = np.zeros(0, np.float32)
        self._periods: list[np.ndarray] = []
        self._to_send: deque[tuple[int, bytes]] = deque()
        client.set_process_callback(self._process)

    def listen(self, *ports: str) -> None:
        for port, ours in zip(ports, self._inputs, strict=True):
            ours.disconnect()
            self.client.connect(port, ours)

    def send(self, message: bytes, offset: int = 0) -> None:
        """At this many frames into the next period."""
        self._to_send.append((offset, message))

    def play(self, mono: np.ndarray) -> None:
        """On `probe:out`, from the next period."""
        self._to_play = mono

    def record(self, seconds: float) -> np.ndarray:
        """The next stretch of sound, as (frames, channels)."""
        first = self.frames
        while self.frames < first + seconds * self.client.samplerate:
            time.sleep(0.02)
        return self.since(first)

    def since(self, frame: int) -> np.ndarray:
        return np.concatenate(self._periods[frame // self.client.blocksize :])

    def _process(self, frames: int) -> None:
        if self._inputs:
            self._periods.append(np.stack([port.get_array() for port in self._inputs], axis=1))
        self.midi += [(self.frames + offset, bytes(data)) for offset, data in self._midi_in.incoming_midi_events()]
        out, played, self._to_play = self._out.get_array(), self._to_play[:frames], self._to_play[frames:]
        out[: len(played)], out[len(played) :] = played, 0
        self._pads.clear_buffer()
        if self._to_send:
            offset, message = self._to_send.popleft()
            self._pads.write_midi_event(offset, message)
            self.sent.append(self.frames + offset)
        self.frames += frames


@contextlib.contextmanager
def probing(channels: int = 0) -> Iterator[Probe]:
    client = jack.Client("probe", no_start_server=True)
    probe = Probe(client, channels)
    with client:
        yield probe


def onsets(sound: np.ndarray, threshold: float = 0.05, quiet_frames: int = 400) -> np.ndarray:
    """The frames at which a channel passes the threshold after staying under it."""
    loud = np.flatnonzero(np.abs(sound) > threshold)
    return loud[np.diff(loud, prepend=0) > quiet_frames]
