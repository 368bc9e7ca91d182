"""The Textual application: lays the view out, and turns keys into actions."""

import contextlib
import logging
import math
import time
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from bbcut.core.actions import ACTIONS, Pad
from bbcut.core.errors import BBCutError
from bbcut.live.client.failures import failure_sentence
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.pad_requests import PadRequests
from bbcut.live.messages import Learn
from bbcut.screen import prompt
from bbcut.screen.drawing import FAINT
from bbcut.screen.keys import PAD_KEYS, SLICE_KEYS, HeldKeys, help_text
from bbcut.screen.messages import Messages
from bbcut.screen.view import View

_REDRAW_SECONDS = 1 / 15
_QUIT_SECONDS = 1.5
_TURNS = {"left": -1, "right": 1, "shift+left": -5, "shift+right": 5}
_MOVES = {"up": -1, "down": 1, "pageup": -14, "pagedown": 14}
_HINT = " space play  asd z-, hits  hjkl roll  uio fx  p preset  y keep  . vary  ? keys"
_PANELS = ("heading", "waveform", "phrases", "parameters", "loops", "meters", "message")
_logger = logging.getLogger(__name__)


class Screen(App[None]):
    """Shows a set that is playing. `told` is what the set said before there was a screen."""

    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    CSS = """
    Screen { background: #12151c; color: #d7dce5; overflow: hidden; }
    .panel { text-wrap: nowrap; text-overflow: clip; }
    #heading { height: 2; }
    #waveform { height: 7fr; }
    #phrases { height: 3; }
    #parameters { height: 8fr; }
    #message { height: 2; text-wrap: wrap; }
    #loops, #meters, #hint { height: 1; }
    #help { dock: bottom; height: auto; background: #232937; display: none; }
    #line, #line:focus { dock: bottom; height: 1; border: none; padding: 0; display: none; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "quit", priority=True),
        Binding("tab", "next_layer", priority=True),
    ]

    def __init__(self, live_set: LiveSet, requests: PadRequests, told: list[str]) -> None:
        super().__init__()
        self._live_set, self._requests, self._view = live_set, requests, View(live_set)
        self._held = HeldKeys(live_set.connection.send)
        self._messages = Messages(told)
        live_set.on_message = self._messages.tell
        self._quit_until = 0.0
        self._is_leaving = False
        self._failed_panels: set[str] = set()
        self._answer: Callable[[str], None] | None = None  # while a line is being typed
        self._panels = {name: Static(id=name, classes="panel") for name in _PANELS}
        self._help = Static(Text(help_text()), id="help", classes="panel")
        self._line = Input(id="line", disabled=True, select_on_focus=False)
        self._drawn: dict[str, Text] = {}

    def compose(self) -> ComposeResult:
        yield from self._panels.values()
        yield Static(Text(_HINT, FAINT), id="hint", classes="panel")
        yield self._help
        yield self._line

    def on_mount(self) -> None:
        self.set_interval(_REDRAW_SECONDS, self._redraw)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """While the editor is open, the keys are its own."""
        return len(self.screen_stack) == 1 or action not in ("quit", "next_layer")

    def on_key(self, event: events.Key) -> None:
        if len(self.screen_stack) > 1:
            return
        if self._answer:
            if event.key == "escape":
                self._close_prompt()
            elif event.is_printable and event.character:  # typed before the line had the focus
                self._line.insert_text_at_cursor(event.character)
            elif event.key == "enter" and not self._line.has_focus:
                self._submit()
            return
        try:
            self._obey(event.key, event.character or "")
        except Exception as error:
            self._messages.tell(failure_sentence(error))

    def on_input_submitted(self) -> None:
        self._submit()

    def leave(self) -> None:
        """Ends at the next redraw. Safe to call from a signal handler."""
        self._is_leaving = True

    def action_next_layer(self) -> None:
        self._view.layer_number += 1

    def _obey(self, key: str, character: str) -> None:
        live_set, view = self._live_set, self._view
        if key == "ctrl+l" or (key == "escape" and live_set.connection.status.is_learning):
            self._learn(not live_set.connection.status.is_learning)
        elif pad := self._pad_for(key, character):
            self._strike(pad, latch=character.isupper() or pad.action == "freeze")
        elif key in _MOVES:
            view.knob_number = (view.knob_number + _MOVES[key]) % len(view.knobs)
        elif key in _TURNS:
            live_set.set(view.knob.key, view.knob.nudged(_TURNS[key]))
        elif character == "?":
            self._help.display = not self._help.display
        elif character == "e":
            live_set.later(self._open_editor)
        elif key == "enter" and live_set.connection.status.is_learning:
            self._ask("The action for a pad, such as section=2 or preset=dub", partial(prompt.learn_pad, live_set))
        elif key == "enter":
            question = f"A value for {view.knob.targets[0]}, or KEY=VALUE, preset=NAME, seed=N, section=NAME"
            self._ask(question, partial(prompt.obey, live_set, self._requests, view.knob.key))
        elif key == "ctrl+s":
            self._ask("A name for this preset", partial(prompt.save_preset, live_set))
        elif key == "ctrl+o":
            self._ask("An audio file, or a folder of them", partial(prompt.open_breaks, live_set))
        elif key == "q":
            if time.perf_counter() < self._quit_until:
                self.exit()
            self._quit_until = time.perf_counter() + _QUIT_SECONDS
            live_set.say("Press q again to quit.")

    def _pad_for(self, key: str, character: str) -> Pad | None:
        if character and character in SLICE_KEYS:
            source = self._live_set.launcher.feeds[0].sources[0]
            beat = source.beats * SLICE_KEYS.index(character) / len(SLICE_KEYS)
            distances = [abs(piece.beat - beat) for piece in source.slices] or [beat]
            return Pad("slice", 1 + distances.index(min(distances)))
        return PAD_KEYS.get(key) or PAD_KEYS.get(character) or _latching(character)

    def _strike(self, pad: Pad, *, latch: bool) -> None:
        connection = self._live_set.connection
        if connection.status.is_learning:
            prompt.await_pad(self._live_set, pad)
        elif ACTIONS[pad.action].is_held and pad.action != "slice":
            self._held.strike(pad, time.perf_counter(), latch=latch)
        else:
            if pad.action in ("panic", "play"):
                self._held.expire(math.inf)
            connection.send(pad, pad._replace(velocity=0))

    def _learn(self, is_on: bool) -> None:
        live_set, target = self._live_set, self._view.knob.targets[0]
        if is_on and not live_set.controllers.is_connected:
            raise BBCutError("There is no controller to learn from; play with --midi-in PORT.")
        live_set.connection.send(Learn(target if is_on else None))
        live_set.say(f"Turn a knob for {target}, or press a pad's key and then the pad. Escape cancels." * is_on)

    def _open_editor(self) -> None:
        """In the background, since the break must be read and heard again."""
        from bbcut.screen.editor.app import EditorScreen
        from bbcut.tools.slice_editing import SliceEditing

        source = self._view.source
        if source.path is None:
            raise BBCutError(f"{source.name} has no file to keep corrections beside; open one with ctrl+o.")
        editing = SliceEditing(source.path)

        def show() -> None:
            if len(self.screen_stack) == 1:
                self._held.expire(math.inf)
                while_open = contextlib.ExitStack()
                while_open.enter_context(self._live_set.launcher.lookahead.busy())  # an edit may analyse again
                editor = EditorScreen(editing, device=self._live_set.connection.rig.device)
                self.push_screen(editor, lambda _: while_open.close())

        self.call_later(show)

    def _ask(self, question: str, answer: Callable[[str], None]) -> None:
        self._answer, line = answer, self._line
        line.placeholder, line.value, line.display, line.disabled = question, "", True, False
        line.focus()

    def _submit(self) -> None:
        if self._answer and (text := self._line.value.strip()):
            self._live_set.later(partial(self._answer, text))
        self._close_prompt()

    def _close_prompt(self) -> None:
        self._answer = None
        self._line.display, self._line.disabled = False, True

    def _redraw(self) -> None:
        if self._is_leaving or self._live_set.connection.ended.is_set():
            self.exit()
            return
        now, view, width = time.perf_counter(), self._view, max(self.size.width, 20)
        self._held.expire(now)
        self._held.forget_released(self._live_set.connection.status.held)
        if len(self.screen_stack) > 1:
            return
        drawings: dict[str, Callable[[], Text]] = {
            "heading": partial(view.heading, width),
            "waveform": partial(view.waveform, width, max(self._panels["waveform"].size.height - 1, 1)),
            "phrases": partial(view.phrases, width),
            "parameters": partial(view.parameters, width, self._panels["parameters"].size.height),
            "loops": partial(view.loops, width),
            "meters": partial(view.meters, width),
            "message": lambda: self._messages.text(now, width, self._live_set.problem),
        }
        for name, draw in drawings.items():
            try:
                text = draw()
            except Exception:  # it reads what other threads are changing, and the keys must go on working
                if name not in self._failed_panels:
                    self._failed_panels.add(name)
                    _logger.exception("The %s missed a frame.", name)
                continue
            if text != self._drawn.get(name):
                self._drawn[name] = text
                self._panels[name].update(text, layout=False)


def _latching(character: str) -> Pad | None:
    """The held pad that a capital letter latches."""
    pad = PAD_KEYS.get(character.lower())
    return pad if pad and ACTIONS[pad.action].is_held else None
