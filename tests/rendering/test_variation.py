"""`bbcut vary`."""

import json
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

import bbcut
from bbcut import BBCutError
from bbcut.rendering.breeding import bars_in
from bbcut.rendering.editing.variation import vary
from bbcut.rendering.passages import Passage
from bbcut.rendering.request import Request
from bbcut.settings.break_store import BreakStore

STORE = BreakStore(None)
CUTTERS = ["partition", "backbeat", "straight", "warp", "choose-cut", "pusher"]


def parent(procedure, seed=1, bars=4, **changes):
    preset = Request(procedure=procedure, settings=changes).build()[0]
    return Passage.of(preset, STORE, preset.metre.bar_start(bars), seed)


def played(passage):
    return passage.part(0).until(passage.end)


def strokes(passage):
    """What is struck on each sixteenth: drums, or a hit of the break."""
    events, material = played(passage), passage.material(0)
    if material.plays_drums:
        return {(int(event.beat * 4), event.drum) for event in events if event.drum}
    found = ((step, material.hit_at(event, Fraction(step, 4))) for event in events for step in steps_of(event))
    return {(step, hit) for step, hit in found if hit and step < 4 * passage.end}


def steps_of(event):
    return range(int(-(-event.beat * 4 // 1)), int(-(-(event.beat + event.length) * 4 // 1)))


def backbeats(passage):
    struck = ((step, getattr(what, "drums", [what])) for step, what in strokes(passage))
    return {step for step, drums in struck if step % 8 == 4 and "snare" in drums}


def records(path, *bars):
    events = json.loads(path.read_text())["events"]
    return [event for event in events if not bars or event["beat"] // 4 + 1 in bars]


@settings(max_examples=25)
@given(st.sampled_from([*CUTTERS, "garage-probability", "garage-genera"]), st.integers(0, 99), st.floats(0, 1))
def test_bar_lines_and_backbeats_hold(procedure, seed, amount):
    mother = parent(procedure, seed)
    child = vary(mother, amount, seed)
    assert backbeats(child) >= backbeats(mother)
    assert {one for one in strokes(child) if not one[0] % 16} == {one for one in strokes(mother) if not one[0] % 16}


@given(st.sampled_from(CUTTERS), st.sampled_from(["4/4", "7/8", "3/4 5/4"]), st.integers(0, 99), st.floats(0, 1))
def test_cuts_still_tile_and_locked_bars_stay(procedure, metre, seed, amount):
    mother = parent(procedure, seed, metre=metre, swing=0.3)
    before, after = played(mother), played(vary(mother, amount, seed, lock=[1, 3]))
    assert [event.beat for event in after] == [0, *(event.beat + event.length for event in after[:-1])]
    assert after[-1].beat + after[-1].length >= mother.end

    def locked(events):
        inside = [one for one in events if mother.metre.bar_at(one.beat) in (0, 2)]
        return [(one.beat, one.length, round(one.source_seconds, 7), one.gain, one.tied) for one in inside]

    assert locked(after) == locked(before)


@pytest.mark.parametrize("procedure", ["partition", "straight", "garage-probability"])
def test_the_amount_runs_from_one_fill_to_a_new_groove(procedure):
    mother = parent(procedure, bars=8)
    own = strokes(mother)
    changed = {amount: [own - strokes(vary(mother, amount, seed)) for seed in range(4)] for amount in (0, 0.3, 1)}
    assert all(step >= 124 for lost in changed[0] for step, _ in lost)
    least, some, most = (np.mean([len(lost) for lost in runs]) / len(own) for runs in changed.values())
    assert least < some - 0.04 < most - 0.2 and most > 0.35


def test_a_drum_layer_keeps_its_swing_and_its_number_of_strokes():
    mother = parent("garage-probability", bars=8, swing=0.33)
    before, after = ([one for one in played(passage) if one.beat < 28] for passage in (mother, vary(mother, 1, 3)))
    assert Counter(one.drum for one in after) == Counter(one.drum for one in before)
    assert {one.beat % Fraction(1, 2) for one in after} == {0, Fraction(33, 100)}


@pytest.mark.parametrize("procedure", ["partition", "garage-probability"])
def test_a_cross_takes_each_bar_from_one_parent(procedure):
    mother, father = parent(procedure, 1, 8), parent(procedure, 2, 8)

    def bars(passage):
        return [{one for one in strokes(passage) if one[0] // 16 == bar} for bar in range(8)]

    rows = list(zip(bars(vary(mother, None, 1, other=father)), bars(mother), bars(father), strict=True))
    assert all(own in others for own, *others in rows)
    assert any(own != first for own, first, _ in rows) and any(own != second for own, _, second in rows)


def test_the_command_writes_different_children_that_replay(command, tmp_path):
    bbcut.render(preset="roller", bars=2, seed=1, rate=8000, events=tmp_path / "kept.json")
    status, said = command("vary", "kept.json", "-o", "out", "--count", 3, "--amount", 0, "--lock", 1, "--seed", 5)
    children = sorted((tmp_path / "out").glob("*.json"))
    assert status == 0 and "seed 5" in said and [path.stem for path in children] == ["kept-01", "kept-02", "kept-03"]
    assert len({json.dumps(records(path)) for path in [tmp_path / "kept.json", *children]}) == 4
    assert all(records(path, 1) == records(tmp_path / "kept.json", 1) for path in children)
    again = bbcut.render(replay=children[0], loop=True, seed=0)
    assert np.allclose(soundfile.read(children[0].with_suffix(".wav"))[0], again, atol=1e-4)
    # The same seed gives the same child, and the earlier ones are not written over.
    (fourth,) = bbcut.vary(tmp_path / "kept.json", tmp_path / "out", count=1, amount=0, lock=[1], seed=5)
    assert fourth.stem == "kept-04" and fourth.read_text() == children[0].read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("a.json --amount 2", "0 to 1"),
        ("a.json --count 0", "1 to 1000"),
        ("a.json --lock 3", "1 to 2"),
        ("a.json --lock 1-2", "Every bar"),
        ("a.json --lock one", "count from 1"),
        ("a.json --lock 2-1", "backwards"),
        ("a.json a.json", "differ"),
        ("a.json drums.json", "same kind"),
        ("a.json seven.json", "same metre"),
        ("a.json a.json a.json", "two to cross"),
        ("missing.json", "missing.json"),
        ("a.wav", "give the .json"),
    ],
)
def test_a_mistake_gets_one_sentence_and_no_folder(command, tmp_path, arguments, words):
    for name, more in (("a", {}), ("drums", {"drum": "kick"}), ("seven", {})):
        events = [{"beat": beat, "length": 1, "source": 0, **more} for beat in range(7)]
        data = {"version": 1, "bpm": 170, "metre": "7/8" if name == "seven" else "4/4", "events": events}
        (tmp_path / f"{name}.json").write_text(json.dumps(data))
    (tmp_path / "a.wav").write_bytes(b"RIFF\xff")
    status, said = command("vary", "-o", "out", *arguments.split())
    assert status == 2 and words in said and not (tmp_path / "out").exists(), said


def test_bars_are_listed_singly_or_in_ranges():
    assert bars_in("1, 2,5-7") == [1, 2, 5, 6, 7] and bars_in("") == []
    with pytest.raises(BBCutError, match="count from 1"):
        bars_in("0")
