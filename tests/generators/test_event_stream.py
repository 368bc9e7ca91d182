"""What holds for every procedure."""

import pickle
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction as F
from itertools import islice, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bbcut.core.errors import BBCutError
from bbcut.core.events import EVENT_PARAMETERS
from bbcut.generators import PROCEDURES
from bbcut.generators.event_stream import EventStream
from bbcut.patterns import Sequence, White

EVERY = pytest.mark.parametrize("name", PROCEDURES)


@EVERY
@settings(max_examples=12)
@given(data=st.data())
def test_any_knob_positions_in_any_metre_fill_time_in_order(play, demo, name, data):
    knobs = [parameter for parameter in PROCEDURES[name].parameters.values() if parameter.fits_a_knob]
    turned = data.draw(st.dictionaries(st.sampled_from(range(len(knobs))), st.sampled_from([0, 0.01, 0.4, 0.7, 1])))
    values = {knobs[index].name: knobs[index].from_knob(position) for index, position in turned.items()}
    metre = data.draw(st.sampled_from(["4/4", "7/8", "3/4 5/4", "2/3 1/32"]))
    source = data.draw(st.sampled_from([demo, replace(demo, slices=(), beats=F(7, 2))]))
    events = play(name, 5, metre=metre, source=source, **values)
    assert events
    for event, following in pairwise(events):
        assert event.length > 0 and 0 <= event.source < source.beats
        assert event.beat + event.length <= event.phrase_start + event.phrase_length + F(1, 7)
        if PROCEDURES[name].plays_drums:
            assert event.beat <= following.beat
        else:
            assert event.beat + event.length == following.beat


@EVERY
def test_every_knob_can_turn_in_mid_flight(demo, name):
    stream, events = EventStream(name, source=demo), []
    for parameter in PROCEDURES[name].parameters.values():
        for position in (1, 0, 0.3) if parameter.fits_a_knob else ():
            stream.set(parameter.name, parameter.from_knob(position))
            events += islice(stream, 12)
    for event, following in pairwise(events):
        assert event.beat <= following.beat
        assert PROCEDURES[name].plays_drums or event.beat + event.length == following.beat


@EVERY
def test_a_seed_repeats_and_the_declaration_is_sound(play, name):
    procedure = PROCEDURES[name]
    assert procedure.name == name and procedure.help
    assert all(parameter.help for parameter in procedure.parameters.values())
    stored = pickle.loads(pickle.dumps({key: one.check(one.default) for key, one in procedure.parameters.items()}))
    assert play(name, 4, seed=3, **stored) == play(name, 4, seed=3)


@pytest.mark.parametrize("name", ["partition", "backbeat", "garage-genera"])
def test_joining_in_mid_bar_starts_there(demo, name):
    first = next(EventStream(name, source=demo, start_beat=F(53, 10)))
    assert F(53, 10) <= first.beat < 7
    assert first.drum or first.beat == F(53, 10)


def test_swing_and_grooves_move_the_sixteenths(play, demo):
    assert [event.beat for event in play("straight", 1, swing=0.32)][:4] == [0, F("0.32"), 0.5, F("0.82")]
    grooved = play("straight", 1, groove=[0, 0.1, -0.04], groove_amount=0.5)
    assert [event.beat for event in grooved][:4] == [0, F("0.3"), F("0.48"), 0.75]
    own = {event.source: event.beat for event in play("straight", 2, groove="break")}
    for piece in demo.slices:
        assert piece.beat % 4 == 0 or own[piece.beat] == pytest.approx(piece.beat + piece.deviation_beats, abs=1e-3)


def test_cuts_still_meet_while_the_swing_changes(play):
    events = play("warp", 12, swing=Sequence([0.25, White(0.2, 0.375, 3)]))
    assert all(event.beat < event.beat + event.length == following.beat for event, following in pairwise(events))


def test_jumps_land_on_the_grain(play):
    assert {event.source for event in play("straight", 40, jump_chance=1, grain=2)} == {0, 2, 4, 6}


@pytest.mark.parametrize(
    "step", [Sequence([2, 99]), {"pattern": "sequence", "items": [2, 99]}, lambda ctx: 99 if ctx.beat else 2]
)
def test_a_setting_may_be_a_pattern_a_table_or_a_function_and_is_held_in_range(play, step):
    assert [event.length for event in play("straight", 1, step=step)] == [0.5, 3.5]


def test_a_refused_setting_leaves_the_old_one(demo):
    stream = EventStream("straight", {"Step": 2}, source=demo)
    with pytest.raises(BBCutError, match="from 1 to 16"):
        stream.set("step", 17)
    with pytest.raises(BBCutError, match="did you mean 'step'"):
        stream.set("stpe", 1)
    assert next(stream).length == 0.5


def test_nothing_here_needs_numpy():
    code = "import sys, bbcut.generators as g; list(g.PROCEDURES.values()); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["partition", "classic", "cage", "warp"])
def test_whole_break_reaches_every_bar_with_the_same_rhythm(play, demo, name):
    long = replace(demo, beats=F(64))
    plain, walking = (play(name, 256, source=long, whole_break=walks) for walks in (False, True))
    assert [(event.beat, event.length) for event in plain] == [(event.beat, event.length) for event in walking]
    assert max(event.source for event in plain) < 16
    assert {event.source // 4 for event in walking} == set(range(16))
    assert all(one.source % 4 == other.source % 4 for one, other in zip(plain, walking, strict=True))


def test_whole_break_leaves_a_short_break_alone(play):
    assert play("classic", whole_break=True) == play("classic")


@pytest.mark.parametrize("metre", ["4/4", "7/8", "5/12 3/4"])
@pytest.mark.parametrize("name", ["partition", "warp", "pusher-corpus"])
def test_a_swung_cut_says_where_its_sixteenths_and_its_end_fall(play, name, metre):
    straight, swung = (play(name, 8, metre=metre, swing=swing) for swing in (0.25, 0.33))
    assert not any(event.swing for event in straight) and any(event.swing for event in swung)
    for plain, event in zip(straight, swung, strict=True):
        assert EVENT_PARAMETERS["swing"].check(event.swing) == event.swing
        assert not event.swing or event.swing[-1] == pytest.approx((plain.length, event.length), abs=1e-6)
