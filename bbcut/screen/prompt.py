"""What can be typed on the screen's one line."""

import os

from bbcut.core.actions import Pad, checked_pad
from bbcut.core.errors import BBCutError
from bbcut.core.parameters import plain_name
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.pad_requests import PadRequests
from bbcut.live.messages import Learn
from bbcut.rendering.request import Request, parse_setting
from bbcut.settings.named_files import listed_name
from bbcut.settings.preset_file import PRESETS


def obey(live_set: LiveSet, requests: PadRequests, chosen_key: str, text: str) -> None:
    """KEY=VALUE, or else a value for the parameter that is chosen. An action with a value may stand for a key."""
    names_a_key = "=" in text and not text.startswith(("{", "["))
    text = text if names_a_key else f"{chosen_key}={text}"
    key, typed = plain_name(text.partition("=")[0].strip()), text.partition("=")[2].strip().strip("'\"")
    if key == "preset":
        live_set.choose_preset(os.path.expanduser(typed))
    elif key == "song":
        live_set.change(Request(song=os.path.expanduser(typed)))
        live_set.announce(f"Song {live_set.selection.written.name}")
    elif key == "seed":
        requests.answer(Pad("reseed", int(typed) if typed.isdecimal() and len(typed) < 40 else typed))
    elif key in ("break", "section", "keep", "kept", "vary"):
        requests.answer(checked_pad(key, typed))
    else:
        live_set.set(*parse_setting(text))


def learn_pad(live_set: LiveSet, text: str) -> None:
    """ACTION or ACTION=VALUE, for what has no key of its own."""
    action, _, value = text.partition("=")
    await_pad(live_set, checked_pad(action.strip(), value.strip().strip("'\"") or None))


def await_pad(live_set: LiveSet, pad: Pad) -> None:
    """Give an action to the next pad that is hit."""
    live_set.connection.send(Learn(pad))
    live_set.say(f"Now hit the pad for {pad}.")


def open_breaks(live_set: LiveSet, text: str) -> None:
    """Play a file, or the first break in a folder. The others join those that can be stepped through."""
    path = os.path.expanduser(text.strip("'\""))
    if not os.path.exists(path) and os.sep == "/":
        path = path.replace("\\", "")  # as a terminal writes a file that is dropped on it
    live_set.change(None, [path])
    live_set.announce(f"Break {live_set.launcher.feeds[-1].sources[0].name}")


def save_preset(live_set: LiveSet, text: str) -> None:
    """Into the user's presets. Only the one that is playing may be written over."""
    name = listed_name(text.removesuffix(".toml"))
    if not name.replace("-", "").replace(" ", "").isalnum():
        raise BBCutError("A preset's name is letters, digits and hyphens; try another.")
    path = PRESETS.user_folder / f"{name}.toml"
    if PRESETS.files().get(name, PRESETS.built_in_folder).parent == path.parent:
        if name != live_set.launcher.preset.name:
            raise BBCutError(f"You already have a preset called {name}; choose another name.")
        path = PRESETS.files()[name]
    live_set.save_preset(path)
    live_set.say(f"Saved {path}.")
