"""`bbcut.Player`."""

import atexit
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bbcut.core.actions import checked_pad
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter
from bbcut.core.storage import PathLike
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.starting import start_set
from bbcut.live.rig import Rig
from bbcut.rendering.request import ProcedureLike, Request, with_tempo
from bbcut.settings.break_store import Source

_VELOCITY = Parameter("velocity", 1.0, 0, 1)


def _print(message: str) -> None:
    print(f"bbcut: {message}", file=sys.stderr)


class Player:
    """Plays in the background, from `start()` to `stop()` or for the length of a `with` block.

    The music is chosen as for `render`, and the rest as by the flags of `bbcut play`. A change that is refused raises
    BBCutError and leaves the music as it was. Whatever happens later is told to `on_message`, from another thread.
    """

    def __init__(
        self,
        source: Source | Sequence[Source] = None,
        *,
        preset: PathLike | None = None,
        procedure: ProcedureLike | None = None,
        script: PathLike | None = None,
        replay: PathLike | None = None,
        settings: Mapping[str, Any] | None = None,
        bars: int | None = None,
        bpm: Any = None,
        seed: int | None = None,
        quantise: str = "bar",
        record: PathLike | None = None,
        depth: int = 16,
        device: str | None = None,
        rate: int | None = None,
        block_size: int = 256,
        midi_api: str | None = None,
        midi_in: str | Sequence[str] = (),
        controller_map: PathLike | None = None,
        clock_in: str | None = None,
        clock_out: str | None = None,
        notes_out: str | None = None,
        follow: bool = False,
        input_device: str | None = None,
        offset_ms: float = 0,
        buffer_ms: float = Rig.buffer_ms,
        channels: int | None = None,
        program_change: bool = True,
        wait_for_start: bool = False,
        link: bool = False,
        osc: str | int | None = None,
        osc_out: str | int | None = None,
        input: bool = False,
        input_bars: int = Rig.input_bars,
        input_dry: float = 0.0,
        input_latency_ms: float | None = None,
        on_message: Callable[[str], None] = _print,
    ) -> None:
        self._rig = Rig(
            device=device,
            rate=rate,
            block_frames=block_size,
            midi_api=midi_api,
            midi_in=(midi_in,) if isinstance(midi_in, str) else tuple(midi_in),
            clock_in=clock_in,
            clock_out=clock_out,
            notes_out=notes_out,
            follow=follow,
            input_device=input_device,
            offset_ms=offset_ms,
            buffer_ms=buffer_ms,
            channels=channels,
            program_change=program_change,
            wait_for_start=wait_for_start,
            link=link,
            osc=osc,
            osc_out=osc_out,
            input=input,
            input_bars=input_bars,
            input_dry=input_dry,
            input_latency_ms=input_latency_ms,
            records=record is not None,
        )
        settings = with_tempo(settings, bpm)
        request = Request(preset=preset, procedure=procedure, script=script, replay=replay, settings=settings)
        self._make = lambda connection: LiveSet(
            connection, source, request, say=on_message, seed=seed, quantise=quantise
        )
        self._start_with = (bars, record, depth, controller_map)
        self._live_set: LiveSet | None = None

    def start(self) -> "Player":
        """Returns once the music has begun. A player that has stopped begins again from the top."""
        if not self.is_playing:
            self.stop()
            connection = SoundConnection(self._rig)
            try:
                self._live_set = self._make(connection)
                start_set(self._live_set, *self._start_with)
            except BaseException:
                (self._live_set or connection).close()
                self._live_set = None
                raise
            atexit.register(self.stop)
        return self

    def stop(self) -> None:
        """End the sound, and finish any recording."""
        live_set, self._live_set = self._live_set, None
        if live_set:
            atexit.unregister(self.stop)
            live_set.close()

    def wait(self) -> None:
        """Returns when the `bars` have been played, or another thread has called `stop`."""
        if live_set := self._live_set:
            while not live_set.connection.ended.wait(0.2):  # in short steps, so that Ctrl-C is heard on Windows
                pass
            self.stop()
            if live_set.connection.failure:
                raise live_set.connection.failure

    def __enter__(self) -> "Player":
        return self.start()

    def __exit__(self, *error: object) -> None:
        self.stop()

    @property
    def is_playing(self) -> bool:
        """True from `start` until `stop` or the last of the `bars`."""
        return bool(self._live_set and not self._live_set.connection.ended.is_set())

    @property
    def beat(self) -> float:
        """Quarter notes since the top."""
        return self._playing.connection.beat_in(0)

    @property
    def bpm(self) -> float:
        """The tempo now."""
        return self._playing.connection.bpm

    @property
    def seed(self) -> int:
        """The seed in use, which gives the same music to `render`."""
        return self._playing.launcher.seed

    def set(self, key: str, value: Any) -> None:
        """Change a parameter, as `--set` does. The value may be a constant, a pattern or a function."""
        self._playing.set(key, value)

    def change(
        self,
        source: Source = None,
        *,
        preset: PathLike | None = None,
        procedure: ProcedureLike | None = None,
        script: PathLike | None = None,
        replay: PathLike | None = None,
        settings: Mapping[str, Any] | None = None,
        quantise: str | None = None,
    ) -> None:
        """From the next "beat", "bar" or "phrase", play another break, other music, or both."""
        request = Request(preset=preset, procedure=procedure, script=script, replay=replay, settings=settings or {})
        self._playing.amend(request, source, quantise)

    def reseed(self, seed: int | None = None) -> None:
        """Play the same preset from this seed, or from a new one."""
        self._playing.reseed(seed)

    def press(self, action: str, value: Any = None, *, velocity: float = 1.0) -> None:
        """Press a pad, such as ("roll", 1/4), ("slice", "snare") or ("reverse",). It is held until `release`."""
        self._playing.connection.send(checked_pad(action, value)._replace(velocity=_VELOCITY.check(velocity)))

    def release(self, action: str, value: Any = None) -> None:
        """Let go of a pad."""
        self.press(action, value, velocity=0)

    def save_preset(self, path: PathLike) -> None:
        """Write what is playing, with every change made so far."""
        self._playing.save_preset(path)

    @property
    def _playing(self) -> LiveSet:
        if not (self._live_set and self.is_playing):
            raise BBCutError("The player is not playing; call start() first.")
        return self._live_set
