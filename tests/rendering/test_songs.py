"""Songs, from their files to their sound."""

import json
import struct
import tomllib
from collections import Counter
from fractions import Fraction
from itertools import islice, pairwise

import mido
import numpy as np
import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

import bbcut
from bbcut import BBCutError
from bbcut.engine.loudness import loudness_lufs
from bbcut.rendering.offline import Rendering
from bbcut.rendering.request import Request
from bbcut.settings.songs import FILL_STYLES

RATE = 8000
BAR = 2 * RATE  # at 120 bpm
SAMPLE = """\
version = 1
bpm = 120

[[sections]]
name = "intro"
bars = 2
preset = "liquid"
seed = 1
set = { "filter.cutoff" = { from = 300, to = 3000 }, volume = -3 }

[[sections]]
name = "drop"
bars = 2
preset = "roller"
bpm = { from = 120, to = 160 }
fill = 2
program = 5

[[sections]]
name = "<Ünï & code>"
like = "drop"
vary = 0.5
metre = "3/4"
next = "end"
"""


@pytest.fixture
def song(tmp_path):
    """Writes a song at 120 bpm from its sections' tables, or from text."""

    def write(*sections, **top):
        is_text = isinstance(sections[0], str)
        text = sections[0] if is_text else tomli_w.dumps({"bpm": 120, **top, "sections": list(sections)})
        (tmp_path / "song.toml").write_text(text, encoding="utf-8")
        return tmp_path / "song.toml"

    return write


def sound(path, source=None, **options):
    return bbcut.render(source, song=path, rate=RATE, **{"seed": 1, **options})


def visits(path, seed=1, most=99):
    return list(islice(Request(song=path).arranger(None, seed).visits(), most))


def cuts(visit):
    (passage,) = visit.passages
    return [(one.beat - visit.start, one.length, one.source_seconds) for one in passage.part(0).until(visit.end)]


def test_one_section_is_its_preset(song):
    alone = bbcut.render(preset="dub", bpm=120, bars=2, seed=7, rate=RATE)
    assert np.array_equal(sound(song({"preset": "dub", "bars": 2, "seed": 7})), alone)


def test_a_section_returns_the_same_or_varied_or_new(song):
    path = song({"name": "a"}, {"name": "b"}, {"like": "a"}, {"like": "a", "vary": 0.3}, {"like": "a", "seed": "new"})
    first, other, same, varied, _ = map(cuts, visits(path))
    assert same == first != other and 0.3 < len(set(varied) & set(first)) / len(first) < 1
    assert cuts(visits(path, seed=2)[0]) != first
    one, two = visits(song({"name": "a", "seed": "new", "next": "a"}), most=2)
    assert cuts(one) != cuts(two)


def test_ramps_move_a_sound_the_volume_and_a_procedure(song, made_break):
    steady = made_break(np.full(4 * 44100, 0.25))
    settings = {"volume": {"from": -24, "to": 0}, "level": -6}
    out = sound(song({"preset": "loop", "bars": 4, "set": settings}), steady)[:, 0]
    assert 20 * np.log10(out[100::BAR] / 0.25) == pytest.approx([-30, -24, -18, -12], abs=0.01)
    (visit,) = visits(song({"preset": "garage-probability", "bars": 16, "set": {"density": {"from": 0, "to": 1}}}))
    beats = [beat for beat, _, _ in cuts(visit)]
    assert 2 * sum(beat < 16 for beat in beats) < sum(beat >= 48 for beat in beats)
    (visit,) = visits(song({"preset": "loop", "bars": 2, "set": {"filter": {"cutoff": {"from": 100, "to": 1600}}}}))
    cutoffs = {one.beat: one.values["filter.cutoff"] for one in visit.passages[0].part(0).until(8)}
    assert (cutoffs[0], cutoffs[4]) == pytest.approx((100, 400))


def test_tempos_belong_to_their_sections_and_follow_the_users(song):
    path = song({"bars": 1}, {"bars": 1, "bpm": 60}, {"bars": 1, "preset": "dub"})
    assert (len(sound(path)), len(sound(path, bpm=240))) == (4 * BAR, 2 * BAR)
    ramped = sound(song({"bars": 4, "bpm": {"from": 120, "to": 240}}))
    assert len(ramped) == pytest.approx(4 * BAR * np.log(2), rel=0.01)


def test_a_section_plays_its_own_breaks(song, made_break, save):
    loud, quiet = (made_break(np.full(4 * 44100, level)) for level in (0.5, 0.1))
    save("silent-ish.wav", samples=bbcut.load_break(None).samples / 100)
    path = song({"bars": 1}, {"bars": 1, "breaks": [2]}, {"bars": 1, "breaks": "silent-ish.wav"}, preset="loop")
    out = sound(path, [loud, quiet])[:, 0]
    assert out[[BAR // 2, 3 * BAR // 2]] == pytest.approx([0.5, 0.1], abs=1e-3) and 0 < out[-BAR:].max() < 0.011


def test_kept_bars_go_round_with_their_own_effects_and_break(song, made_break, tmp_path):
    options = {"preset": "two-step", "bpm": 120, "seed": 3, "rate": RATE}
    kept = bbcut.render(bars=2, events=tmp_path / "kept.json", **options)
    other = made_break(np.zeros(44100))
    assert np.allclose(sound(song({"replay": "kept.json"}, preset="dub"), other), kept, atol=1e-4)
    longer = sound(song({"replay": "kept.json", "bars": 5}), other)
    assert len(longer) == 5 * BAR and np.corrcoef(longer[2 * BAR : 4 * BAR, 0], kept[:, 0])[0, 1] > 0.98


@pytest.mark.parametrize("following", [{"set": {"mute": True}}, {"preset": "two-step", "set": {"gain.amount": 0}}])
def test_tails_ring_across_a_change(song, following):
    wet = {"bars": 1, "set": {"delay.mix": 0.8, "delay.feedback": 0.7, "delay.time": 1}}
    ringing = bbcut.render(song=song(wet), seed=1, rate=RATE, tail_seconds=2)[BAR:-100]
    heard = sound(song(wet, {"bars": 1, **following}))[BAR:-100]
    assert heard.std() > 0.01 and np.corrcoef(heard[:, 0], ringing[:, 0])[0, 1] > 0.99


def test_what_rings_on_does_not_jump_out_of_a_ramp(song):
    fading = {"bars": 1, "set": {"reverb.mix": 0.6, "reverb.size": 0.9, "volume": {"from": -30, "to": -30}}}
    tail = sound(song(fading), tail_seconds=1)
    assert 0 < tail[BAR:].std() < tail[:BAR].std()
    late = {"preset": "garage-probability", "bars": 1, "set": {"volume": {"from": -30, "to": 0}}}
    late["set"] |= {"kick": [0], "need_kick": False, "snare": [0, 0, 0, 0, 1, 0, 0, 0], "hat": [0]}
    assert 0 < sound(song(fading, late))[BAR : BAR + BAR // 5].std() < tail[:BAR].std()


def test_a_break_that_kept_bars_reach_by_another_path_is_loaded_once(song, save, command, tmp_path):
    (tmp_path / "kept").mkdir()
    bbcut.render(save(), bars=1, seed=1, rate=RATE, events=tmp_path / "kept/a.json")
    path = song({"bars": 1}, {"replay": "kept/a.json"}, breaks=["break.wav"])
    assert command("render", "--song", path, "-o", "a.wav", "--rate", RATE)[1].count("break.wav") == 1


@pytest.mark.parametrize("preset", ["jungle", "garage-genera"])
@pytest.mark.parametrize("style", FILL_STYLES)
def test_a_fill_changes_the_last_beats_and_no_others(song, preset, style):
    plain = sound(song({"preset": preset, "bars": 2}))
    filled = sound(song({"preset": preset, "bars": 2, "fill": 2, "fill_style": style}))
    start = 2 * BAR - BAR // 2
    assert np.allclose(filled[: start - BAR // 8], plain[: start - BAR // 8], atol=1e-4)
    assert np.abs(filled - plain)[start:].max() > 0.1
    is_silent = style == "gap" or (style, preset) == ("stop", "garage-genera")
    assert (filled[-BAR // 6 :].std() < 1e-3) == is_silent


@given(st.sampled_from(["roller", "drill", "two-step"]), st.integers(1, 40), st.sampled_from([None, 0.5]))
def test_events_are_the_same_however_they_are_asked_for(tmp_path_factory, preset, eighths, amount):
    """This is what makes a song played live equal its render."""
    path = tmp_path_factory.mktemp("song") / "song.toml"
    section = {"preset": preset, "bars": 3, "fill": 3, "set": {"swing": {"from": 0.25, "to": 0.33}}}
    path.write_text(tomli_w.dumps({"sections": [{"bars": 1}, section | ({"vary": amount} if amount else {})]}))
    (passage,) = visits(path, seed=eighths)[1].passages
    part, whole = passage.part(0), passage.part(0).until(99)
    assert [event for step in range(1, 130) for event in part.until(4 + Fraction(step * eighths, 8))] == whole
    joined = passage.between(Fraction(9), passage.end).part(0).until(99)
    assert [one for one in joined if one.beat > 9] == [one for one in whole if one.beat > 9] and joined[0].beat >= 9


def test_weighted_successors_give_an_endless_set(song, command):
    first = {"name": "a", "bars": 1, "next": {"a": 1, "b": 3, "c": 0}}
    path = song(first, {"name": "b", "bars": 1, "next": "a"}, {"name": "c"})
    names = [visit.name for visit in visits(path, most=2000)]
    after_a = Counter(name for last, name in pairwise(names) if last == "a")
    assert set(after_a) == {"a", "b"} and after_a["b"] / after_a["a"] == pytest.approx(3, rel=0.2)
    assert names[:50] == [visit.name for visit in visits(path, most=50)] != [one.name for one in visits(path, 2, 50)]
    assert Request(song=path).arranger(None, 1).at(4 * 77 + 1).name == names[77]
    assert len(sound(path, bars=7)) == 7 * BAR
    assert (
        "no end yet after 256 bars" in command("render", "--song", path, "-o", "a.wav", "--rate", RATE, "--bpm", 400)[1]
    )


def test_every_output_has_the_sections(song, command, tmp_path):
    outputs = "-o a.wav --depth 32 --events a.json --midi a.mid --stems stems --plot a.svg"
    status, said = command("render", "--song", song(SAMPLE), "--rate", RATE, "--seed", 1, *outputs.split())
    assert status == 0 and "120 to 15" in said and "3 sections" in said
    wav = (tmp_path / "a.wav").read_bytes()
    cues = wav[wav.rindex(b"cue ") + 12 :]
    assert [struct.unpack_from("<I", cues, 24 * n + 20)[0] for n in range(2)] == [0, 2 * BAR]
    assert "<Ünï & code>".encode() in wav and "&lt;?n? &amp; code&gt;" in (tmp_path / "a.svg").read_text()
    meta = mido.MidiFile(tmp_path / "a.mid").tracks[0]
    assert [one.text for one in meta if one.type == "marker"][:2] == ["intro", "drop"]
    assert [one.numerator for one in meta if one.type == "time_signature"] == [4, 3]
    assert sorted(path.name for path in (tmp_path / "stems").iterdir()) == ["a-break.wav", "a-step.wav"]
    sections = json.loads((tmp_path / "a.json").read_text())["sections"]
    assert [(one["beat"], one["name"]) for one in sections] == [(0, "intro"), (8, "drop"), (16, "<Ünï & code>")]
    again = bbcut.render(replay=tmp_path / "a.json", rate=RATE, seed=9)
    assert np.allclose(again, sound(tmp_path / "song.toml"), atol=1e-4)
    assert np.array_equal(bbcut.render(replay=tmp_path / "a.json", rate=RATE, seed=9, bars=7)[:BAR], again[:BAR])


def test_settings_from_outside_reach_the_sections_that_have_them(song):
    path = song({"preset": "two-step", "bars": 1}, {"bars": 1}, set={"level": -6})
    quiet = sound(path, settings={"level": -12, "density": 0.5, "repeat_chance": 0.3})
    assert quiet.std() == pytest.approx(sound(path, settings={"repeat_chance": 0.3}).std() / 2, rel=0.05)
    with pytest.raises(BBCutError, match="did you mean 'density'"):
        sound(path, settings={"densty": 0.5})


def test_programs_are_pinned(song):
    assert Request(song=song(SAMPLE)).read_song().programs == {5: 1}


@pytest.mark.parametrize(
    "change",
    [str.upper, lambda text: text.replace("\n", "\r\n"), lambda text: text.replace('"filter.cutoff"', "filter.cutoff")],
)
def test_however_it_was_typed_it_sounds_the_same(song, change):
    clean = sound(song(SAMPLE))
    assert np.array_equal(sound(song(change(SAMPLE))), clean)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("version = 1", "version = 2", "upgrade"),
        ("bpm = 120\n", "bmp = 120\n", "line 2: .*did you mean 'bpm'"),
        ("bpm = 120\n", "bpm = 5\n", "line 2: .*20 to 400"),
        ("bpm = 120\n", "bpm = \n", "line 2"),
        ("bpm = 120\n", "bpm = { from = 90, to = 99 }\n", "line 2: .*into a section"),
        ("bpm = 120\n", "set.levle = 1\n", "line 2: .*did you mean 'level'"),
        ("bpm = 120\n", "breaks = [1]\n", "line 2: .*file's name"),
        ("bpm = 120\n", 'breaks = ["gone.wav"]\n', "gone.wav"),
        ("bars = 2", "bars = 0", "line 6: .*1 to 1024"),
        ("bars = 2", "bar = 2", "line 6: .*did you mean 'bars'"),
        ("seed = 1", "intensity = 1", "line 8: .*inside set"),
        ("seed = 1", 'replay = "gone.json"', "line 8: .*gone.json"),
        ('"liquid"', '"likwid"', "line 7: .*did you mean 'liquid'"),
        ("cutoff", "cutof", "line 9: .*did you mean 'filter.cutoff'"),
        ("cutoff", "type", "line 9: .*not a number"),
        ("to = 3000", "to = 1e9", "line 9: .*30 to 20000"),
        ("to = 3000", "till = 3000", "line 9: .*from = 300"),
        ("volume = -3", "procedure = \"__import__('os')\"", "line 9: .*no procedure"),
        ("to = 160", "to = 999", "line 15: .*20 to 400"),
        ("fill = 2", 'fill_style = "rol"', "line 16: .*roll"),
        ("vary = 0.5", "program = 5", "line 22: .*two sections"),
        ('like = "drop"', 'like = "dorp"', "line 21: .*did you mean 'drop'"),
        ('"<Ünï & code>"', '"a\\u001b"', "line 20: .*called"),
        ('"end"', "{ drop = 0 }", "line 24: .*nowhere"),
        ('"end"', "{ drip = 1 }", "line 24: .*did you mean 'drop'"),
        ("[[sections]]", "[[sections]]\n" * 99, "limit is 256"),
        ("[[sections]]", "[[parts]]", "no sections"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_names_its_line(song, old, new, words):
    with pytest.raises(BBCutError, match=words) as raised:
        visits(song(SAMPLE.replace(old, new)))
    assert "song.toml" in str(raised.value)


@given(st.data())
def test_any_damage_plays_or_is_refused_in_a_sentence(tmp_path_factory, damaged, data):
    path, table = tmp_path_factory.mktemp("song") / "song.toml", damaged(tomllib.loads(SAMPLE), data)
    path.write_text(tomli_w.dumps(json.loads(json.dumps(table).replace("null", "false"))), encoding="utf-8")
    try:
        assert np.isfinite(sound(path, bars=6)).all()
    except BBCutError as error:
        assert str(error).endswith((".", "?"))


def test_the_song_and_what_it_reads_are_never_written_over(song, save, tmp_path):
    bbcut.render(bars=1, seed=1, rate=RATE, events=tmp_path / "kept.json")
    path = song({"replay": "kept.json"}, {"breaks": [save().name]})
    for outputs in ({"events": path}, {"events": tmp_path / "kept.json"}, {"output": tmp_path / "break.wav"}):
        with pytest.raises(BBCutError, match="also an input"):
            sound(path, **outputs)


@pytest.mark.parametrize("name", ["jungle", "garage", "endless"])
def test_the_shipped_songs_rise_drop_and_break_down(name):
    found = {}
    for visit in visits(name, most=12):
        if visit.name in ("intro", "build", "drop", "breakdown") and visit.name not in found:
            rendering = Rendering([visit.passages[0].at(Fraction(0))], 16000)
            strokes = sum(track.shaped(event).gain > 0 for event, track in rendering.events()) / visit.bars
            found[visit.name] = loudness_lufs(np.concatenate(list(rendering.blocks())), 16000), strokes
    (intro, sparse), (build, _), (drop, dense), (breakdown, thin) = found.values()
    assert intro + 2 < build < drop - 2 and breakdown < drop - 6 and dense > 1.5 * max(sparse, thin)


def test_the_songs_are_listed_and_shown(cli):
    assert [line.split()[0] for line in cli("presets", "--songs").stdout.splitlines()] == [
        "jungle",
        "endless",
        "garage",
    ]
    assert tomllib.loads(cli("presets", "--songs", "garage").stdout)["bpm"] == 134
