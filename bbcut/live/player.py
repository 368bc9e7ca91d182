"""`bbcut.Player`."""

import atexit
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from bbcut.control.known_devices import controller_ports
from bbcut.core.actions import Pad, checked_pad
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import Parameter
from bbcut.core.storage import PathLike
from bbcut.generators.values import Setting
from bbcut.live.client.connection import SoundConnection
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.pad_requests import PadRequests
from bbcut.live.client.starting import start_set
from bbcut.live.rig import Rig
from bbcut.rendering.request import ProcedureLike, Request, with_tempo
from bbcut.settings.break_store import Source

_AMOUNT = Parameter("amount", 0.3, 0, 1)
_VELOCITY = Parameter("velocity", 1.0, 0, 1)


def _print(message: str) -> None:
    print(f"bbcut: {message}", file=sys.stderr)


class Player:
    """Plays in the background, from `start()` to `stop()` or for the length of a `with` block.

    The music is chosen as for `render`, and the rest as by the flags of `bbcut play`. A change that is refused raises
    BBCutError and leaves the music as it was. Whatever happens later is told to `on_message`, from another thread.
    """

    _requests: PadRequests

    def __init__(
        self,
        source: Source | Sequence[Source] = None,
        *,
        preset: PathLike | None = None,
        procedure: ProcedureLike | None = None,
        script: PathLike | None = None,
        replay: PathLike | None = None,
        song: PathLike | None = None,
        settings: Mapping[str, Setting] | None = None,
        bars: int | None = None,
        bpm: Setting = None,
        seed: int | None = None,
        quantise: str = "bar",
        record: PathLike | None = None,
        depth: int = 16,
        keep_in: PathLike = "kept",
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
        buffer_ms: float | None = None,
        channels: int | None = None,
        program_change: bool = True,
        wait_for_start: bool = False,
        link: bool = False,
        osc: str | int | None = None,
        osc_out: str | int | None = None,
        input: bool = False,
        input_channel: int | None = None,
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
            midi_in=controller_ports(midi_api, [midi_in] if isinstance(midi_in, str) else midi_in, controller_map),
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
            input_channel=input_channel,
            input_bars=input_bars,
            input_dry=input_dry,
            input_latency_ms=input_latency_ms,
            records=record is not None,
        )
        settings = with_tempo(settings, bpm)
        request = Request(
            preset=preset, procedure=procedure, script=script, replay=replay, song=song, settings=settings
        )
        self._make = lambda connection: LiveSet(
            connection, source, request, say=on_message, seed=seed, quantise=quantise, keep_in=keep_in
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
                self._requests = start_set(self._live_set, *self._start_with)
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

    def set(self, key: str, value: Setting) -> None:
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
        song: PathLike | None = None,
        settings: Mapping[str, Setting] | None = None,
        quantise: str | None = None,
    ) -> None:
        """From the next "beat", "bar" or "phrase", play another break, other music, or both."""
        request = Request(
            preset=preset, procedure=procedure, script=script, replay=replay, song=song, settings=settings or {}
        )
        self._playing.amend(request, source, quantise)

    def reseed(self, seed: int | None = None) -> None:
        """Play the same preset from this seed, or from a new one."""
        self._answer(Pad("reseed", seed))

    def earlier_seed(self) -> None:
        """Go back to the seed before this one."""
        self._answer(Pad("seed", -1))

    def later_seed(self) -> None:
        """Go forward again through the seeds that have been played."""
        self._answer(Pad("seed", 1))

    def keep(self, bars: int = 4) -> Path:
        """Save the last 1, 2, 4 or 8 bars as they were heard, in the folder `keep_in`, and put them on the next pad.

        Returns the event file. A looping WAV of the same name is beside it.
        """
        return Path(str(self._answer(checked_pad("keep", bars))))

    def play_kept(self, pad: int | None = None) -> None:
        """Loop the kept bars on a pad from 1 to 8, or else the latest, until `back`."""
        self._answer(checked_pad("kept", pad))

    def vary(self, amount: float = 0.3, *, seed: int | None = None) -> None:
        """Loop a variation of what is looping, or of the last bars. At 0 a fill changes, and at 1 the groove."""
        with self._playing.selection.lock:
            self._requests.on_vary(_AMOUNT.check(amount), seed)

    def back(self) -> None:
        """Return to what was playing before the last `vary` or `play_kept`."""
        self._answer(Pad("back"))

    @property
    def section(self) -> str | None:
        """The name of the song's section that is being heard, if one is."""
        song = self._playing.song
        return visit.name if song and (visit := song.visit) else None

    def launch(self, section: int | str) -> None:
        """From the next bar, play a section of the song, given by its name or by its number from 1."""
        self._answer(checked_pad("section", section))

    def skip(self, step: int = 1) -> None:
        """From the next bar, play the next section or, with a step of -1, the one before."""
        self._answer(checked_pad("skip", step))

    def hold(self, is_held: bool = True) -> None:
        """Repeat the section that is playing or, with False, let the song go on."""
        self._answer(Pad("hold", bool(is_held)))

    def press(self, action: str, value: object = None, *, velocity: float = 1.0) -> None:
        """Press a pad, such as ("roll", 1/4), ("slice", "snare") or ("reverse",). It is held until `release`."""
        self._playing.connection.send(checked_pad(action, value)._replace(velocity=_VELOCITY.check(velocity)))

    def release(self, action: str, value: object = None) -> None:
        """Let go of a pad."""
        self.press(action, value, velocity=0)

    def save_preset(self, path: PathLike) -> None:
        """Write what is playing, with every change made so far."""
        self._playing.save_preset(path)

    def _answer(self, pad: Pad) -> object:
        with self._playing.selection.lock:  # which also refuses a player that is not playing
            return self._requests.answer(pad)

    @property
    def _playing(self) -> LiveSet:
        if not (self._live_set and self.is_playing):
            raise BBCutError("The player is not playing; call start() first.")
        return self._live_set
