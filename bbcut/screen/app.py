"""The Textual application: lays the view out, and turns keys into gestures."""

import os
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from bbcut.core.actions import ACTIONS, Pad
from bbcut.core.errors import BBCutError, printable
from bbcut.live.client.live_set import LiveSet
from bbcut.live.messages import Learn
from bbcut.rendering.request import parse_setting
from bbcut.screen.drawing import FAINT, WARNING
from bbcut.screen.keys import PAD_KEYS, SLICE_KEYS, HeldKeys, help_text
from bbcut.screen.view import View
from bbcut.settings.named_files import listed_name
from bbcut.settings.preset_file import PRESETS

_REDRAW_SECONDS = 1 / 15
_MESSAGE_SECONDS = 6
_QUIT_SECONDS = 1.5
_TURNS = {"left": -1, "right": 1, "shift+left": -5, "shift+right": 5}
_MOVES = {"up": -1, "down": 1, "pageup": -14, "pagedown": 14}
_HINT = "space play  asd z-, hits  hjkl roll  uio fx  p preset  arrows turn  ? all keys"


class Screen(App[None]):
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    CSS = """
    Screen { background: #12151c; color: #d7dce5; overflow: hidden; }
    Static { text-wrap: nowrap; text-overflow: clip; }
    #heading { height: 2; }
    #waveform { height: 7fr; }
    #phrases { height: 3; }
    #parameters { height: 8fr; }
    #message { height: 2; text-wrap: wrap; }
    #meters, #hint { height: 1; }
    #help { dock: bottom; height: auto; background: #232937; display: none; }
    Input, Input:focus { dock: bottom; height: 1; border: none; padding: 0; display: none; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+c", "quit", priority=True),
        Binding("tab", "next_layer", priority=True),
    ]

    def __init__(self, live_set: LiveSet, told: list[str]) -> None:
        super().__init__()
        self._live_set, self._view = live_set, View(live_set)
        self._held = HeldKeys(live_set.connection.send)
        self._told = deque(told, maxlen=8)
        live_set.say = self._told.append
        self._message, self._message_until = "", 0.0
        self._quit_until = 0.0
        self._is_leaving = False
        self._answer: Callable[[str], None] | None = None  # while a line is being typed
        self._panels = {name: Static(id=name) for name in ("heading", "waveform", "phrases", "parameters")}
        self._panels |= {name: Static(id=name) for name in ("meters", "message")}
        self._drawn: dict[str, Text] = {}

    def compose(self) -> ComposeResult:
        yield from self._panels.values()
        yield Static(Text(_HINT, FAINT), id="hint")
        yield Static(Text(help_text()), id="help")
        yield Input(disabled=True)

    def on_mount(self) -> None:
        self.set_interval(_REDRAW_SECONDS, self._redraw)

    def on_key(self, event: events.Key) -> None:
        if self._answer:
            if event.key == "escape":
                self._close_prompt()
            return
        try:
            self._obey(event.key, event.character or "")
        except BBCutError as error:
            self._told.append(str(error))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self._answer and (text := event.value.strip()):
            self._live_set.later(partial(self._answer, text))
        self._close_prompt()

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
            self.query_one("#help").display ^= True
        elif key == "enter":
            self._ask("KEY=VALUE, or preset=NAME", self._set, f"{view.knob.targets[0]}=")
        elif key == "ctrl+s":
            self._ask("A name for this preset", self._save)
        elif key == "ctrl+o":
            self._ask("An audio file", lambda text: live_set.change(None, [os.path.expanduser(text.strip("'\""))]))
        elif key == "q":
            if time.perf_counter() < self._quit_until:
                self.exit()
            self._quit_until = time.perf_counter() + _QUIT_SECONDS
            live_set.say("Press q again to quit.")

    def _pad_for(self, key: str, character: str) -> Pad | None:
        if character and character in SLICE_KEYS:
            source = self._live_set.launcher.feeds[0].sources[0]
            beat = source.beats * SLICE_KEYS.index(character) / len(SLICE_KEYS)
            return Pad("slice", 1 + min(range(len(source.slices)), key=lambda n: abs(source.slices[n].beat - beat)))
        return PAD_KEYS.get(key) or PAD_KEYS.get(character) or PAD_KEYS.get(character.lower())

    def _strike(self, pad: Pad, *, latch: bool) -> None:
        connection = self._live_set.connection
        if connection.status.is_learning:
            connection.send(Learn(pad))
            self._live_set.say(f"Now hit the pad for {pad}.")
        elif ACTIONS[pad.action].is_held and pad.action != "slice":
            self._held.strike(pad, time.perf_counter(), latch=latch)
        else:
            connection.send(pad, pad._replace(velocity=0))

    def _learn(self, is_on: bool) -> None:
        live_set, target = self._live_set, self._view.knob.targets[0]
        if is_on and not live_set.connection.rig.midi_in:
            raise BBCutError("There is no controller to learn from; play with --midi-in PORT.")
        live_set.connection.send(Learn(target if is_on else None))
        live_set.say(f"Turn a knob for {target}, or press a pad's key and then the pad. Escape cancels." * is_on)

    def _set(self, text: str) -> None:
        key, value = parse_setting(text)
        if key == "preset":
            self._live_set.choose_preset(str(value))
        else:
            self._live_set.set(key, value)

    def _save(self, text: str) -> None:
        name = listed_name(text.removesuffix(".toml"))
        if not name.replace("-", "").replace(" ", "").isalnum():
            raise BBCutError("A preset's name is letters, digits and hyphens; try another.")
        path = PRESETS.user_folder / f"{name}.toml"
        if PRESETS.files().get(name, PRESETS.built_in_folder).parent == path.parent:
            if name != self._live_set.launcher.preset.name:
                raise BBCutError(f"You already have a preset called {name}; choose another name.")
            path = PRESETS.files()[name]
        self._live_set.save_preset(path)
        self._live_set.say(f"Saved {path}.")

    def _ask(self, prompt: str, answer: Callable[[str], None], text: str = "") -> None:
        self._answer, line = answer, self.query_one(Input)
        line.placeholder, line.value, line.display, line.disabled = prompt, text, True, False
        line.select_on_focus, line.cursor_position = False, len(text)
        line.focus()

    def _close_prompt(self) -> None:
        self._answer, line = None, self.query_one(Input)
        line.display, line.disabled = False, True

    def _redraw(self) -> None:
        if self._is_leaving or self._live_set.connection.ended.is_set():
            self.exit()
            return
        now, view, width = time.perf_counter(), self._view, max(self.size.width, 20)
        self._held.expire(now)
        while self._told:
            self._message, self._message_until = self._told.popleft(), now + _MESSAGE_SECONDS
        problem, is_fresh = self._live_set.problem, now < self._message_until
        message = self._message if is_fresh else problem
        texts = {
            "heading": view.heading(width),
            "waveform": view.waveform(width, max(self._panels["waveform"].size.height - 1, 1)),
            "phrases": view.phrases(width),
            "parameters": view.parameters(width, self._panels["parameters"].size.height),
            "meters": view.meters(width),
            "message": Text(printable(message), WARNING if problem and message.startswith(problem) else ""),
        }
        for name, text in texts.items():
            if text != self._drawn.get(name):
                self._panels[name].update(text, layout=False)
        self._drawn = texts
