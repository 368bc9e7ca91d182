"""The editor as a Textual screen: its layout, and the keys and the mouse."""

import logging
from collections.abc import Callable
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from bbcut.core.errors import BBCutError, printable, sentence
from bbcut.core.events import DRUMS
from bbcut.rendering.request import parse_setting
from bbcut.screen.drawing import ACCENT, FAINT, WARNING
from bbcut.screen.editor.controls import Button, Controls
from bbcut.screen.editor.picture import Picture
from bbcut.tools.audition import Audition
from bbcut.tools.slice_editing import SliceEditing

_OVERVIEW_ROW, _RULER_ROW, _WAVEFORM_ROW = 1, 2, 3
_KEY_SIGNS = {"left": "←", "right": "→", "up": "↑", "down": "↓", "shift+left": "shift←", "shift+right": "shift→"}
_LEFT_BUTTON, _RIGHT_BUTTON = 1, 3


class EditorScreen(ModalScreen[None]):
    """Can be pushed over another screen. It is dismissed when the user leaves."""

    AUTO_FOCUS = ""
    DEFAULT_CSS = """
    EditorScreen { background: #12151c; color: #d7dce5; overflow: hidden; }
    EditorScreen Static { height: 100%; text-wrap: nowrap; text-overflow: clip; }
    EditorScreen Input, EditorScreen Input:focus { dock: bottom; height: 1; border: none; padding: 0; display: none; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c,ctrl+q", "leave", priority=True)]
    ALLOW_SELECT = False

    def __init__(self, editing: SliceEditing, device: str | None = None) -> None:
        super().__init__()
        self._editing, self._audition = editing, Audition(device)
        self._picture = Picture(editing)
        self._controls = Controls(editing, self._picture, self._audition)
        self._buttons = self._controls.buttons()
        self._buttons += [Button(("enter",), "type", self._ask), Button(("q", "escape"), "leave", self.action_leave)]
        self._button_places: dict[tuple[int, int], Button] = {}  # by column and row of the help
        self._help_row = self._lanes_row = 0
        self._drop: Callable[[float], object] | None = None  # takes the time at which a drag ends
        self._grabbed_column = 0
        self._was_warned = False
        self._playhead: float | None = None

    def compose(self) -> ComposeResult:
        yield Static()
        yield Input(placeholder="bpm=172, bars=4, metre=7/8 or sensitivity=0.6", disabled=True)

    def on_mount(self) -> None:
        self.set_interval(1 / 20, self._follow_playhead)

    def on_unmount(self) -> None:
        self._audition.stop()

    def on_resize(self) -> None:
        self._redraw()

    def on_key(self, event: events.Key) -> None:
        if self.query_one(Input).display:
            if event.key == "escape":
                self._show_prompt(False)
            return
        event.stop()  # the screen underneath must not play it
        for button in self._buttons:
            if event.key in button.keys or event.character in button.keys:
                self._attempt(button.press)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self._show_prompt(False)
        if event.value.strip():
            self._attempt(lambda: self._editing.set(*parse_setting(event.value.casefold())))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        column, row = self._grabbed_column, _ = event.screen_x, event.screen_y
        if button := self._button_places.get((column, row - self._help_row)):
            self._attempt(button.press)
        elif row < self._lanes_row + len(DRUMS):
            self._attempt(lambda: self._press_picture(column, row, event.button))

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._drop:
            self._picture.move_cursor(self._picture.seconds_at(event.screen_x + 0.5))
            self._redraw()

    def on_mouse_up(self, event: events.MouseUp) -> None:
        drop, self._drop = self._drop, None
        if drop and event.screen_x != self._grabbed_column:
            self._picture.move_cursor(self._picture.seconds_at(event.screen_x + 0.5))
            self._attempt(lambda: drop(self._picture.cursor_seconds))

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2 and event.button == _LEFT_BUTTON and _RULER_ROW <= event.screen_y < self._lanes_row:
            edit = self._editing.set_downbeat if event.screen_y == _RULER_ROW else self._editing.add
            self._attempt(lambda: edit(self._picture.cursor_seconds))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._attempt(lambda: self._picture.zoom(1.5, self._picture.seconds_at(event.screen_x)))

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._attempt(lambda: self._picture.zoom(1 / 1.5, self._picture.seconds_at(event.screen_x)))

    def action_leave(self) -> None:
        if self._editing.is_saved or self._was_warned:
            self.dismiss()
            return
        self._was_warned = True
        self._controls.message = "The edits are not saved; ctrl+s saves them, and q again discards them."
        self._redraw()

    def _press_picture(self, column: int, row: int, button: int) -> None:
        editing, picture = self._editing, self._picture
        if row <= _OVERVIEW_ROW:
            picture.move_cursor((column + 0.5) / picture.width * editing.audio.seconds)
            return
        places = [place for place, mark in enumerate(editing.marks) if picture.column_of(mark.start) == column]
        picture.move_cursor(editing.marks[places[0]].start if places else picture.seconds_at(column + 0.5))
        place, (start, end) = editing.place_at(picture.cursor_seconds), editing.loop_seconds
        if row == _RULER_ROW:
            if column == picture.column_of(start):
                self._drop = lambda seconds: editing.set_ends(self._snapped(seconds), end)
            elif column == picture.column_of(end):
                self._drop = lambda seconds: editing.set_ends(start, self._snapped(seconds))
        elif place is None:
            return
        elif row >= self._lanes_row:
            editing.toggle_drum(place, DRUMS[row - self._lanes_row])
        elif button == _RIGHT_BUTTON:
            editing.delete(place)
        elif places:
            self._drop = lambda seconds: picture.move_cursor(editing.move(place, seconds))

    def _snapped(self, seconds: float) -> float:
        """The start of a slice in the same column, if there is one."""
        column_of = self._picture.column_of
        return next(
            (mark.start for mark in self._editing.marks if column_of(mark.start) == column_of(seconds)), seconds
        )

    def _attempt(self, work: Callable[[], object]) -> None:
        before = self._editing.corrections
        self._controls.message = ""
        try:
            work()
            if self._editing.corrections is not before:
                self._was_warned = False
                self._controls.follow_edit()
        except Exception as error:  # a fault must not lose the edits, or end a set that is playing
            if not isinstance(error, BBCutError):
                logging.getLogger(__name__).exception("An edit failed.")
            self._controls.message = sentence(error)
        self._redraw()

    def _ask(self) -> None:
        self._show_prompt(True)

    def _show_prompt(self, is_shown: bool) -> None:
        line = self.query_one(Input)
        line.value, line.display, line.disabled = "", is_shown, not is_shown
        self.set_focus(line if is_shown else None)

    def _follow_playhead(self) -> None:
        if self._controls.playhead_seconds() != self._playhead:
            self._redraw()

    def _redraw(self) -> None:
        picture = self._picture
        picture.width, self._playhead = max(self.size.width, 20), self._controls.playhead_seconds()
        help_lines = self._help_lines()
        below = [*picture.lanes(), self._cursor_line(), Text(printable(self._controls.message), WARNING)]
        rows = max(self.size.height - _WAVEFORM_ROW - len(below) - len(help_lines), 1)
        self._lanes_row, self._help_row = _WAVEFORM_ROW + rows, _WAVEFORM_ROW + rows + len(below)
        above = [self._heading(), picture.overview(), picture.ruler()]
        lines = [*above, *picture.waveform(rows, self._playhead), *below, *help_lines]
        self.query_one(Static).update(Text("\n").join(lines))

    def _heading(self) -> Text:
        editing, found = self._editing, self._editing.findings.analysis
        bpm = float(editing.findings.beats) * 60 / (found.end_seconds - found.start_seconds)
        facts = f"  {bpm:.2f} bpm  {found.metre}  {float(editing.findings.beats):g} beats"
        facts += f"  sensitivity {editing.findings.sensitivity:g}"
        name = Text(printable(editing.path.name), "bold")
        name.truncate(max(self._picture.width - len(facts) - 17, 8), overflow="ellipsis")
        unsaved = "" if editing.is_saved else "  unsaved"
        return Text.assemble((" edit ", f"bold black on {ACCENT}"), " ", name, facts, (unsaved, WARNING))

    def _cursor_line(self) -> Text:
        editing, picture = self._editing, self._picture
        line = Text(f"{picture.cursor_seconds:.4f} s  ")
        if (place := editing.place_at(picture.cursor_seconds)) is not None:
            mark = editing.marks[place]
            line.append(f"slice {place + 1} of {len(editing.marks)} from {mark.start:.4f} s: ")
            line.append(" ".join(mark.drums) or "no drum", "bold")
        return line.append(f"  {picture.column_seconds * 1000:.3g} ms a column", FAINT)

    def _help_lines(self) -> list[Text]:
        lines = [Text()]
        self._button_places = {}
        for button in self._buttons:
            text = Text.assemble((_KEY_SIGNS.get(button.keys[0], button.keys[0]), ACCENT), " ")
            text.append(f"{button.label}  " if button.label else "", "#8a94a6")
            room = len(text) - 2 if button.label else len(text) + 13  # one with no label shares the next one's
            if len(lines[-1]) + room > self._picture.width:
                lines.append(Text())
            for column in range(len(lines[-1]), len(lines[-1]) + len(text)):
                self._button_places[column, len(lines) - 1] = button
            lines[-1].append(text)
        return lines


class Editor(App[None]):
    """The editor by itself."""

    ENABLE_COMMAND_PALETTE = False

    def __init__(self, editing: SliceEditing, device: str | None = None) -> None:
        super().__init__()
        self._editing, self._device = editing, device

    def on_mount(self) -> None:
        self.push_screen(EditorScreen(self._editing, self._device), lambda _: self.exit())

    async def action_quit(self) -> None:
        if isinstance(self.screen, EditorScreen):
            self.screen.action_leave()
