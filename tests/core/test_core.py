from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bbcut import BBCutError
from bbcut.core.errors import pick, printable
from bbcut.core.storage import atomic_path, read_text
from bbcut.core.time import Metre, to_beats
from bbcut.engine.parameters import SOUND_PARAMETERS
from bbcut.generators import PROCEDURES

KNOBS = [one for procedure in PROCEDURES.values() for one in procedure.parameters.values() if one.fits_a_knob]


@given(st.lists(st.tuples(st.integers(1, 32), st.integers(1, 32)), min_size=1, max_size=4), st.integers(0, 10**5))
def test_bars_meet_and_each_beat_is_in_one(signatures, bar):
    metre = Metre.parse(" ".join(f"{n}/{d}" for n, d in signatures))
    start, end = metre.bar_start(bar), metre.bar_start(bar + 1)
    assert end - start == metre.bar_length(bar) == 4 * Fraction(*signatures[bar % len(signatures)])
    assert metre.bar_at(start) == metre.bar_at(end - Fraction(1, 1000)) == bar


def test_thirds_and_decimals_are_exact():
    assert [to_beats(value) for value in (1 / 3, "2/7", 0.325)] == [Fraction(1, 3), Fraction(2, 7), Fraction(13, 40)]


@given(st.floats(0, 1))
def test_every_knob_position_is_legal_and_comes_back(position):
    for parameter in (*KNOBS, *SOUND_PARAMETERS.values()):
        value = parameter.from_knob(position)
        assert parameter.check(value) == value
        again = parameter.from_knob(parameter.to_knob(value))
        assert again == (pytest.approx(value, abs=1e-9) if isinstance(value, float) else value), parameter.name


def test_a_name_is_picked_by_any_unique_part():
    names = ["Launchkey MIDI", "Launchkey MIDI 2", "Digitakt"]
    assert (pick("digi", names, "port"), pick("launchkey midi", names, "port")) == (2, 0)
    with pytest.raises(BBCutError, match="more than one port"):
        pick("launch", names, "port")


@given(st.text())
def test_no_text_can_drive_the_terminal(text):
    assert printable(f"\x1b{text}\n").isprintable()


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(tmp_path):
    (path := tmp_path / "a.txt").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


def test_text_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "a.toml", "wb") as file:
        file.truncate(1 << 33)
    with pytest.raises(BBCutError, match="limit of 1 MB"):
        read_text(tmp_path / "a.toml")
