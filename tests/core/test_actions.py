from collections import Counter

import pytest

from bbcut import BBCutError
from bbcut.core.actions import ACTIONS, Pad, checked_pad
from bbcut.live.client.pad_requests import PadRequests
from bbcut.live.server.held_pads import HeldPads
from bbcut.live.server.sequencer import Sequencer
from bbcut.screen.keys import SLICE_KEYS, help_text


def test_every_row_has_its_method_and_every_method_its_row():
    for name, answerer in {"pads": HeldPads, "sequencer": Sequencer, "client": PadRequests}.items():
        methods = {method.removeprefix("on_") for method in dir(answerer) if method.startswith("on_")}
        assert methods == {action.name for action in ACTIONS.values() if action.answered_by == name}


def test_no_key_does_two_things_and_each_gives_a_legal_value():
    keys = Counter([*SLICE_KEYS, *(key for action in ACTIONS.values() for key in action.keys)])
    assert set(keys.values()) == {1}
    for action in ACTIONS.values():
        assert all(checked_pad(action.name, value) == Pad(action.name, value) for value in action.keys.values())


def test_the_help_fits_80_by_24():
    lines = help_text().splitlines()
    assert len(lines) <= 22 and max(map(len, lines)) <= 80


@pytest.mark.parametrize(
    ("pad", "words"), [(("rol",), "did you mean 'roll'"), (("tap", 1), "takes no value"), (("slice", "tom"), "kick")]
)
def test_a_mistake_is_named(pad, words):
    with pytest.raises(BBCutError, match=words):
        checked_pad(*pad)
