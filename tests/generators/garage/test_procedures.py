from collections import Counter, defaultdict
from dataclasses import replace
from fractions import Fraction as F
from itertools import takewhile

import pytest

from bbcut.core.errors import BBCutError
from bbcut.generators.event_stream import EventStream
from bbcut.patterns import Series

BOTH = ["garage-probability", "garage-genera"]
TEMPLATES = {
    "kick": [0.7, 0, 0.4, 0.1, 0, 0, 0, 0.2, 0, 0, 0.5, 0, 0, 0, 0, 0.3],
    "snare": [0, 0, 0, 0, 1, 0, 0, 0.5, 0, 0.2, 0, 0, 1, 0, 0, 0.3],
    "hat": [0, 0, 1, 0, 0, 0, 1, 0.7, 0, 0, 1, 0, 0, 0, 1, 0.7],
}
GENERA = {
    "kick": {"1000000000100000": 0.7, "01010000": 0.2, "10010000": 0.1},
    "snare": {"00001000": 0.6, "00001001": 0.3, "00101000": 0.1},
    "hat": {"0010": 0.7, "0011": 0.3},
}
FIXED = {"kick": [1, 1, 0, 0, 1, 0, 0, 0], "snare": [0, 0, 0, 0, 1, 0, 1, 0], "hat": [1, 0]}


def bits(events, drum, bars):
    struck = {int(event.beat * 4) for event in events if event.drum == drum}
    return "".join("01"[step in struck] for step in range(16 * bars))


def rows(events, drum, bars):
    line = bits(events, drum, bars)
    return [line[start : start + 16] for start in range(0, len(line), 16)]


def frequencies(events, drum, bars):
    line = bits(events, drum, bars)
    return [line[step::16].count("1") / bars for step in range(16)]


@pytest.fixture(scope="module")
def plain(play):
    return play("garage-probability", 1000)


def test_frequencies_match_the_templates(plain):
    for drum, table in TEMPLATES.items():
        for measured, chance in zip(frequencies(plain, drum, 1000), table, strict=True):
            assert abs(measured - chance) <= 4 * (chance * (1 - chance) / 1000) ** 0.5


def test_there_is_no_critic_by_default(plain):
    assert rows(plain, "kick", 1000).count("0" * 16) / 1000 == pytest.approx(0.045, abs=0.025)
    assert {e.beat for e in plain if e.drum == "kick"} & {e.beat for e in plain if e.drum == "snare"}


def test_cells_match_the_genera_and_cross_bar_lines(play):
    events = play("garage-genera", 1000)
    for drum, genera in GENERA.items():
        line, at, counts, crossed = bits(events, drum, 1000), 0, Counter(), False
        while at < len(line) - 16:
            (cell,) = (cell for cell in genera if line.startswith(cell, at))
            counts[cell] += 1
            crossed |= at % 16 + len(cell) > 16
            at += len(cell)
        for cell, chance in genera.items():
            assert abs(counts[cell] / counts.total() - chance) <= 4 * (chance * (1 - chance) / counts.total()) ** 0.5
        assert crossed == (drum == "kick")


def test_each_hit_varies_within_the_papers_limits(plain):
    places = {event.beat % F(1, 2) for event in plain}
    assert len(places) == 2 and min(places) == 0 and 0.32 <= max(places) <= 0.33
    speeds = [2 ** (event.pitch / 12) for event in plain]
    assert 0.986 <= min(speeds) < 0.987 and 1.013 < max(speeds) <= 1.014
    for values in ([event.damping for event in plain], [event.drive for event in plain]):
        assert len(set(values)) == len(plain) and max(values) <= 0.1


def test_gains_fill_each_steps_range(play):
    gains = defaultdict(list)
    for event in play("garage-probability", 30, hat=1, hat_gain_low=[0.8, 0.1], hat_gain_high=[1, 0.3]):
        gains[event.drum, int(event.beat * 4) % 2].append(event.gain)
    assert (min(gains["hat", 0]), max(gains["hat", 0])) == pytest.approx((0.8, 1), abs=0.01)
    assert (min(gains["hat", 1]), max(gains["hat", 1])) == pytest.approx((0.1, 0.3), abs=0.01)


@pytest.mark.parametrize(
    ("cells", "beats"),
    [
        ("100", [0, F(3, 4), F(3, 2), F(9, 4), 3, F(15, 4), F(9, 2)]),
        ([1, 0, 0, 0, 0], [0, F(5, 4), F(5, 2), F(15, 4), 5]),
        ("x.3.", [0, F(1, 2), F(7, 12), F(2, 3), 1]),
        ("11:2/3", [F(third, 3) for third in range(20)]),
        ("1:6", [0, 6, 12]),
    ],
)
def test_cells_of_any_length(play, cells, beats):
    events = play("garage-genera", 4, swing=0.25, snare_cells=cells)
    assert [event.beat for event in events if event.drum == "snare"][: len(beats)] == beats


@pytest.mark.parametrize("name", BOTH)
def test_the_critic(play, name):
    sparse = {"kick": [0.03]} if name == BOTH[0] else {"kick_cells": ["0000 0000", "0000 1000", "0010 0000"]}
    events = play(name, 80, mask="both", need_kick=True, fill_chance=0.3, **sparse)
    assert len({event.beat for event in events}) == len(events)
    assert all("1" in row for row in rows(events, "kick", 80))
    assert len(set(rows(events, "kick", 80))) > 2


@pytest.mark.parametrize(
    ("operation", "kicks"),
    [
        ("kick and snare", "00001000" * 2),
        ("kick or snare", "11001010" * 2),
        ("kick xor snare", "11000010" * 2),
        ("Kick  without hat", "01000000" * 2),
        ("kick xor 1000", "01000000" * 2),
        ("kick invert", "00110111" * 2),
        ("kick reverse", "00010011" * 2),
        ("kick rotate -1", "10010001" * 2),
        ("kick shift -1", "1001000110010000"),
        ("kick rotate 1, kick and hat", "00100000" * 2),
    ],
)
def test_bit_operations(play, operation, kicks):
    assert bits(play("garage-probability", 1, bit_operations=operation, **FIXED), "kick", 1) == kicks


@pytest.mark.parametrize("name", BOTH)
def test_aaab(play, name):
    events = play(name, 32, form="aaab", variation=0, fills="1122")
    bars = list(zip(*(rows(events, drum, 32) for drum in TEMPLATES), strict=True))
    for first, second, third, fill in zip(*[iter(bars)] * 4, strict=True):
        assert first == second == third
        assert fill == tuple(row[:12] + end for row, end in zip(first, ("0000", "1111", "0000"), strict=True))
    assert len(set(bars[::4])) > 4


def test_a_variation_moves_one_kick_or_adds_one_snare(play):
    events = play("garage-probability", 40, form="AA", variation=1, **FIXED)
    changes = set()
    for drum in ("kick", "snare"):
        found = rows(events, drum, 40)
        for base, varied in zip(found[::2], found[1::2], strict=True):
            changes.add((drum, (int(base, 2) ^ int(varied, 2)).bit_count(), varied.count("1") - base.count("1")))
    assert changes == {("kick", 0, 0), ("kick", 2, 0), ("snare", 0, 0), ("snare", 1, 1)}


def test_balance_matches_the_tables_within_twenty_bars(play):
    events = play("garage-probability", 20, balance=True)
    for drum, table in TEMPLATES.items():
        assert frequencies(events, drum, 20) == pytest.approx(table, abs=0.051)


def test_density_runs_from_the_minimal_beat_to_the_maximal(play):
    for drum, table in TEMPLATES.items():
        assert frequencies(play(BOTH[0], 4, density=0), drum, 4) == [chance == 1 for chance in table]
        assert frequencies(play(BOTH[0], 4, density=1), drum, 4) == [chance > 0 for chance in table]
    assert len(play(BOTH[1], 30, density=0)) < len(play(BOTH[1], 30)) < len(play(BOTH[1], 30, density=1))


@pytest.mark.parametrize("name", BOTH)
def test_a_morph_arrives_and_its_groove_switches(play, name):
    events = play(name, 24, morph=Series(0, 1 / 16), mask="none")
    swung = {(event.beat >= 32, event.beat % F(1, 2)) for event in events if event.beat % F(1, 2)}
    assert swung == {(False, F(13, 40)), (True, F(1, 4))}
    assert set(rows(events, "kick", 24)[17:]) == {"1000" * 4}


def test_half_a_morph_blends_the_tables(play):
    events = play(BOTH[0], 40, morph=0.5, to_kick=[0, 1], balance=True)
    expected = [(chance + step % 2) / 2 for step, chance in enumerate(TEMPLATES["kick"])]
    assert frequencies(events, "kick", 40) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("every", [1, 3])
def test_a_learnt_beat_is_the_breaks_own(play, demo, name, every):
    source = replace(demo, slices=demo.slices[::every])
    events = play(name, 40, source=source, learn=True, balance=True)
    for drum in TEMPLATES:
        steps = Counter(step % 16 for step in {round(piece.beat * 4 - 0.01) for piece in source.slices_with(drum)})
        expected = [float(steps[step] * 4 / source.beats) for step in range(16)]
        assert not steps or frequencies(events, drum, 40) == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("form", ["free", "AAAB"])
@pytest.mark.parametrize(("name", "key", "value"), [(BOTH[0], "hat", 1), (BOTH[1], "hat_cells", "1")])
def test_a_change_is_heard_from_the_next_beat(demo, name, key, value, form):
    stream = EventStream(name, {"form": form, "swing": 0.25}, source=demo)
    last = next(stream)
    stream.set(key, value)
    events = [last, *takewhile(lambda event: event.beat < 8, stream)]
    assert [event.beat for event in events if event.drum == "hat" and event.beat >= 1] == [
        F(n, 4) for n in range(4, 32)
    ]
    assert [event.beat for event in events] == sorted(event.beat for event in events)


def test_an_empty_beat_is_rests(play):
    assert [(e.beat, e.gain) for e in play(BOTH[0], 2, kick=0, snare=0, hat=0)] == [(0, 0), (4, 0)]


@pytest.mark.parametrize(
    "setting",
    [{"kick_cells": "10q"}, {"hat_cells": "1:0"}, {"fills": []}, {"form": "ABC"}, {"bit_operations": "tom invert"}],
)
def test_bad_notation_is_refused(play, setting):
    with pytest.raises(BBCutError, match=f"{next(iter(setting))} cannot be .*; use "):
        play(BOTH[1], 1, **setting)
