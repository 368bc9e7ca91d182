"""What each procedure of the BBCut family does that the others do not."""

from collections import Counter
from fractions import Fraction as F
from itertools import pairwise

import pytest

from bbcut.core.errors import BBCutError
from bbcut.generators.cutters.pusher import FILLS
from bbcut.patterns import Sequence


def lengths(found):
    return [[event.length for event in block] for block in found]


def left(block):
    return block[0].phrase_start + block[0].phrase_length - block[0].beat


def shares(values):
    counts = Counter(values)
    return {value: count / counts.total() for value, count in counts.items()}


def test_classic(blocks):
    found = blocks("classic", 1500)
    assert {block[0].phrase_length for block in found} == {12}
    assert shares((block[0].length, len(block)) for block in found if left(block) > 3) == pytest.approx(
        {(size, repeats): 0.25 for size in (0.5, 1.5) for repeats in (1, 2)}, abs=0.03
    )
    assert shares(block[0].roll for block in found if left(block) < 2)[True] == pytest.approx(0.2, abs=0.05)
    assert all(left(block) == len(block) / 4 < 2 for block in found if block[0].roll)


def test_overruns_lose_repeats_and_then_stretch(blocks):
    def phrase(size, repeats):
        return lengths(blocks("choose-cut", 1, phrase_bars=1, sizes=size, repeats=repeats, roll_chance=0))

    assert phrase(1.5, 5) == [[1.5, 1.5], [1]]
    assert phrase(2.5, 2) == [[4]]


def test_choose_cut_rolls_and_tells_its_functions_where_it_is(blocks):
    found = blocks(
        "choose-cut",
        1,
        phrase_bars=1,
        roll_chance=1,
        sizes=lambda ctx: 0.25 if ctx.position else 1.5,
        repeats=lambda ctx, size: 3 if size < 1 else 1,
    )
    assert lengths(found) == [[1.5], [0.25] * 3, [0.25] * 7]
    assert [block[0].roll for block in found] == [False, False, True]


def test_balanced_holds_its_weights_over_a_short_run(blocks):
    found = blocks("balanced", 32, phrase_bars=32)[:50]
    assert shares(block[0].length for block in found) == pytest.approx({0.5: 0.35, 1.5: 0.6, 2.5: 0.05}, abs=0.03)
    assert shares(map(len, found)) == pytest.approx({1: 0.6, 2: 0.3, 3: 0.1}, abs=0.03)


def test_balanced_drift_goes_from_long_to_short(blocks):
    found = blocks("balanced-drift", 400)
    assert {block[0].length for block in found if left(block) == 16} == {1.5, 2.5}
    assert shares(block[0].length for block in found if 2 <= left(block) <= 5)[0.5] > 0.35


def test_choose_block(blocks):
    found = [block for block in blocks("choose-block", 150) if left(block) >= 2]
    assert shares(sum(cuts) for cuts in lengths(found)) == pytest.approx({0.5: 0.5, 1: 0.4, 2: 0.1}, abs=0.05)
    assert {(sum(cuts) < 1, len(cuts)) for cuts in lengths(found)} == {
        *((True, count) for count in (4, 8, 16)),
        *((False, count) for count in (8, 16, 32)),
    }
    assert not any(block[0].roll for block in found)


def test_warp(blocks):
    ratios = [
        {round(float(later / earlier), 2) for earlier, later in pairwise(cuts)} or {None}
        for cuts in lengths(blocks("warp", 300))
    ]
    assert all(len(ratio) == 1 for ratio in ratios)
    expected = {None: 0.5, 1: 0.35, 1.11: 0.09, 0.9: 0.06}
    assert shares(ratio.pop() for ratio in ratios) == pytest.approx(expected, abs=0.035)


def test_pusher(blocks):
    assert len(set(FILLS)) == 13 and all(sum(map(sum, fill)) == 4 for fill in FILLS)
    found = blocks("pusher", 400, activity=1)
    fills = [tuple(map(tuple, lengths(b for b in found if b[0].beat // 4 == bar))) for bar in range(3, 80, 4)]
    assert set(fills) <= set(FILLS)
    plain = [block for block in found if block[0].beat // 4 % 4 != 3]
    for eighth, weight in enumerate((0, 0.3, 0, 0.5, 0.7, 0.8, 0.9, 0.6)):
        here = [block for block in plain if block[0].beat % 4 * 2 == eighth]
        assert shares(block[0].length for block in here).get(0.25, 0) == pytest.approx(weight, abs=0.12)
        assert {sum(cuts) for cuts in lengths(here)} == ({0.5} if eighth % 2 else {0.5, 1})


def test_pusher_really_scrambles_its_fills(blocks):
    found = blocks("pusher", 20, fill_every=1, fills=[[[2], [1.5], [0.5]]], fill_scramble=1)
    assert {block[0].length for block in found if left(block) == 4} == {2, 1.5, 0.5}


def test_pusher_corpus(blocks, play, demo):
    found = blocks("pusher-corpus", 1, corpus=[[0.45, 0.55, 1.6, 3.9]], quantise=0.5, split_chance=0)
    assert lengths(found) == [[0.5], [1, 2.5]] and found[0][0].gain == 0
    assert lengths(blocks("pusher-corpus", 1, corpus=[0.02, 1.01, 3], groups=2)) == [[F("1.01"), F("1.99")], [1]]
    assert shares(len(block) for block in blocks("pusher-corpus", 100))[1] == pytest.approx(0.55, abs=0.06)
    own = play("pusher-corpus", 1, corpus="break", choice=0, quantise=0.25)
    assert [event.beat for event in own] == [piece.beat for piece in demo.slices if piece.beat < 4]


def test_thrash(blocks, play):
    fixed = {"riffs": "k1 s1r k1/2x2d0.5g0.5", "shuffles": 0, "stop_chance": 0, "fill_chance": 0}
    found = blocks("thrash", 1, kick_at=0, snare_at=3, **fixed)
    assert lengths(found) == [[1], [F("0.34"), F("0.33"), F("0.33")], [0.25, 0.25], [1], [0.5]]
    assert [(block[0].source, block[0].roll) for block in found[:3]] == [(0, False), (3, True), (0, True)]
    assert [(event.gain, event.duty) for event in found[2]] == [(0.55, 0.5), (0.5, 0.5)]
    assert found[-1][0].gain == 0
    assert play("thrash", 1, kick_at=0, snare_at=3, **fixed | {"fill_chance": 1})[0].source == 3
    assert [event.beat for event in play("thrash", 3, stop_chance=1) if not event.gain] == [0, 4, 8]


def test_thrash_finds_the_drums(play, demo):
    kick, snare, *_ = play("thrash", 1, riffs="k1 s1", shuffles=0, stop_chance=0, fill_chance=0)
    assert kick.source in [piece.beat for piece in demo.slices_with("kick")]
    assert snare.source in [piece.beat for piece in demo.slices_with("snare")]


def test_permute(blocks):
    found = blocks("permute", 1, pieces=4, order=lambda ctx, index, count: -index, stutters=[1, 3], span="break")
    assert [(block[0].source, len(block), block[0].roll) for block in found] == [
        (0, 1, False),
        (6, 3, True),
        (4, 1, False),
        (2, 3, True),
    ]
    assert [block[0].source for block in blocks("permute", 2, pieces=2, order=[1, 0])] == [2, 0, 6, 4]


def test_bells_ring_plain_bob_minimus(play):
    events = play("bells", 25, bells=4, method="x14x14x14x12")
    rung = ["".join(str(int(event.source % 4) + 1) for event in events[at : at + 4]) for at in range(0, 100, 4)]
    assert rung[:9] == ["1234", "2143", "2413", "4231", "4321", "3412", "3142", "1324", "1342"]
    assert len(set(rung)) == 24 and rung[24] == "1234"


def test_recursive_cuts_its_own_output(play):
    def cut(depth):
        events = play("recursive", 1, depth=depth, sizes=1.5, repeats=2, starts=1)
        return [(event.length, event.source) for event in events]

    assert cut(0) == [(4, 0)]
    assert cut(1) == [(1.5, 1), (1.5, 1), (1, 1)]
    assert cut(2) == [(0.5, 2), (1, 1), (0.5, 2), (1, 1), (0.5, 2), (0.5, 1)]
    wrapped = play("recursive", 1, depth=1, sizes=4, starts=3)
    assert [(event.length, event.source) for event in wrapped] == [(1, 3), (3, 0)]


def test_offset(play):
    events = play("offset", 1, lengths=[1, 3], length_scale=0.5, offset=Sequence([0.25, 0.75]), offset_scale=0.5)
    assert [(event.length, event.source) for event in events] == [(0.5, 1), (1.5, 1), (0.5, 3), (1.5, 3)]


def test_cage(blocks):
    assert lengths(blocks("cage", 2)) == [[2, 1, 1], [1, 0.5, 0.5], [1, 0.5, 0.5]]
    assert lengths(blocks("cage", 2, proportions=[3, 1], order=[1, 0])) == [[1.5, 4.5], [0.5, 1.5]]


def test_cuts_too_short_to_hear_are_run_together(play):
    events = play("cage", 2, proportions=[1] * 128)
    assert [event.length for event in events] == [F(1, 256)] * 2048


def test_timeline_and_its_freeze(blocks):
    assert lengths(blocks("timeline", 1, cuts=lambda ctx, length, index: [1] * (index + 1))) == [
        [1.5],
        [0.75, 0.75],
        [F(1, 3)] * 3,
    ]
    found = blocks("timeline", 3, timeline=Sequence([[1, 3], [1]]), freeze=Sequence([False, True, False]))
    assert lengths(found) == [[1], [3], [1], [3], [4]]


def test_motif(blocks):
    assert lengths(blocks("motif", 1)) == [[1.5, 1.5], [1]]
    assert lengths(blocks("motif", 4, motifs="3r2 ? 4, 1", choice=0)) == [[3, 3], [2]] * 2
    assert lengths(blocks("motif", 1, motifs=332, scale=0.5)) == [[1.5], [1.5], [1]]


def test_multi_hands_over_whole_phrases_with_their_offsets_and_rolls(blocks):
    children = [{"procedure": "permute", "pieces": 2, "order": [1, 0], "stutters": 2}, "cage"]
    found = blocks("multi", 4, procedures=children, choice=Sequence([0, 1]))
    assert [(block[0].source, block[0].roll) for block in found[:2]] == [(2, True), (0, True)]
    assert lengths(found[2:5]) == lengths(blocks("cage", 2))
    assert [block[0].phrase_length for block in found] == [4, 4, 8, 8, 8, 4, 4]


def test_multi_by_block_lets_each_child_keep_its_place(blocks):
    found = blocks("multi", 3, procedures="timeline, cage", switch="block", choice=Sequence([0, 1]))
    assert lengths(found)[:5] == [[1.5], [2, 1, 1], [1.5], [1, 0.5, 0.5], [1]]


@pytest.mark.parametrize(
    ("name", "setting", "words"),
    [
        ("multi", {"procedures": "wrap"}, "did you mean 'warp'"),
        ("multi", {"procedures": "garage-genera"}, "layer of its own"),
        ("multi", {"procedures": [{"procedure": "warp", "ratio": 2}]}, "0.5 to 0.999"),
        ("thrash", {"riffs": "k0"}, "riffs cannot be"),
        ("bells", {"method": "x.1?"}, "place notation"),
        ("motif", {"motifs": "none"}, "motifs cannot be"),
        ("choose-cut", {"sizes": [0]}, "numbers from 0.03125 to 64"),
    ],
)
def test_bad_settings_are_explained(play, name, setting, words):
    with pytest.raises(BBCutError, match=words):
        play(name, 1, **setting)
