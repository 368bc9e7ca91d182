"""What the editor's keys and buttons do."""

from collections.abc import Callable
from typing import NamedTuple

from bbcut.breaks.corrections import corrections_path
from bbcut.core.errors import BBCutError
from bbcut.core.events import DRUMS
from bbcut.core.signatures import beats_in_bar, parse_signature
from bbcut.files.channels import to_stereo
from bbcut.screen.editor.picture import Picture
from bbcut.tools.audition import Audition, faded_out, with_click
from bbcut.tools.slice_editing import SliceEditing

_SENSITIVITY_STEP = 0.1


class Button(NamedTuple):
    """The first key is the one shown, and the label can be clicked."""

    keys: tuple[str, ...]
    label: str
    press: Callable[[], object]


class Controls:
    """Methods raise BBCutError with what to say."""

    def __init__(self, editing: SliceEditing, picture: Picture, audition: Audition) -> None:
        self._editing, self._picture, self._audition = editing, picture, audition
        self.message = editing.findings.analysis.message
        self._is_looping = False
        self._has_click = True
        self._heard_seconds = (0.0, 0.0)  # where the sound starts in the file, and how long it is

    def buttons(self) -> list[Button]:
        editing, picture = self._editing, self._picture
        return [
            Button(("left",), "", lambda: self._step(-1)),
            Button(("right",), "slice", lambda: self._step(1)),
            Button((",",), "", lambda: picture.move_cursor(picture.cursor_seconds - picture.column_seconds)),
            Button((".",), "cursor", lambda: picture.move_cursor(picture.cursor_seconds + picture.column_seconds)),
            Button(("up", "+", "="), "", lambda: picture.zoom(2, picture.cursor_seconds)),
            Button(("down", "-"), "zoom", lambda: picture.zoom(0.5, picture.cursor_seconds)),
            Button(("shift+left", "n"), "", lambda: self._nudge(-1)),
            Button(("shift+right", "m"), "move", lambda: self._nudge(1)),
            Button(("a",), "add", lambda: editing.add(picture.cursor_seconds)),
            Button(("x", "delete", "backspace"), "delete", lambda: editing.delete(self._place())),
            *(Button((drum[0],), drum, self._toggler(drum)) for drum in DRUMS),
            Button(("1",), "the one", lambda: editing.set_downbeat(picture.cursor_seconds)),
            Button(("[",), "", lambda: editing.set_ends(picture.cursor_seconds, editing.loop_seconds[1])),
            Button(("]",), "loop ends", lambda: editing.set_ends(editing.loop_seconds[0], picture.cursor_seconds)),
            Button(("/",), "half", lambda: editing.scale_tempo(0.5)),
            Button(("*",), "double", lambda: editing.scale_tempo(2)),
            Button(("<",), "fewer", lambda: self._sense(-1)),
            Button((">",), "more", lambda: self._sense(1)),
            Button(("space",), "hear", self._hear_slice),
            Button(("l",), "loop", self._toggle_loop),
            Button(("c",), "click", self._toggle_click),
            Button(("u", "ctrl+z"), "undo", editing.undo),
            Button(("U", "ctrl+y"), "redo", editing.redo),
            Button(("ctrl+s",), "save", self._save),
        ]

    def playhead_seconds(self) -> float | None:
        (start, length), heard = self._heard_seconds, self._audition.seconds
        if not self._is_looping:
            return start + heard if heard < length else None
        at = start + heard % length
        return at - length if at >= self._editing.loop_seconds[1] else at  # a loop may be turned round

    def follow_edit(self) -> None:
        """The loop, if it is playing, starts again as it now is."""
        if not self._is_looping:
            return
        self._is_looping = False
        loop = self._editing.loop()
        bar_beats = float(beats_in_bar(parse_signature(self._editing.findings.analysis.metre)))
        self._audition.play(with_click(loop, bar_beats) if self._has_click else loop.samples, loop.rate, loop=True)
        self._is_looping, self._heard_seconds = True, (loop.offset_seconds, loop.seconds)

    def _place(self) -> int:
        place = self._editing.place_at(self._picture.cursor_seconds)
        if place is None:
            raise BBCutError("There is no slice at the cursor; press a to add one.")
        return place

    def _toggler(self, drum: str) -> Callable[[], None]:
        return lambda: self._editing.toggle_drum(self._place(), drum)

    def _step(self, direction: int) -> None:
        cursor = self._picture.cursor_seconds
        stops = [0.0, *(mark.start for mark in self._editing.marks), self._editing.audio.seconds]
        ahead = [seconds for seconds in stops if (seconds - cursor) * direction > 1e-6]
        self._picture.move_cursor(min(ahead, key=lambda seconds: abs(seconds - cursor), default=cursor))

    def _nudge(self, direction: int) -> None:
        place = self._place()
        seconds = self._editing.marks[place].start + direction * min(self._picture.column_seconds, 0.005)
        self._picture.move_cursor(self._editing.move(place, seconds))

    def _sense(self, direction: int) -> None:
        sensitivity = self._editing.findings.sensitivity + direction * _SENSITIVITY_STEP
        self._editing.set("sensitivity", round(min(max(sensitivity, 0), 1), 2))

    def _hear_slice(self) -> None:
        editing, place = self._editing, self._place()
        audio, start, end = editing.audio, editing.marks[place].start, editing.end_of(place)
        samples = to_stereo(audio.samples[round(start * audio.rate) : round(end * audio.rate)], audio.speaker_mask)
        self._audition.play(faded_out(samples, audio.rate), audio.rate)
        self._is_looping, self._heard_seconds = False, (start, end - start)

    def _toggle_loop(self) -> None:
        self._audition.stop()
        self._is_looping, self._heard_seconds = not self._is_looping, (0.0, 0.0)
        self.follow_edit()

    def _toggle_click(self) -> None:
        self._has_click = not self._has_click
        self.message = f"The click is {'on' if self._has_click else 'off'}."
        self.follow_edit()

    def _save(self) -> None:
        self._editing.save()
        self.message = f"Saved {corrections_path(self._editing.path).name}."
