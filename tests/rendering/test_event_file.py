import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import bbcut
from bbcut import BBCutError
from bbcut.core.breaks import Kit, OneShot
from bbcut.core.events import Event
from bbcut.core.time import Metre
from bbcut.rendering.listing import listed_passage
from bbcut.rendering.offline import Rendering
from bbcut.rendering.outputs import Outputs
from bbcut.rendering.tracks import Track
from bbcut.settings.preset_file import PRESETS


def events_of(path):
    return json.loads(path.read_text())["events"]


def test_the_cut_list_tiles_the_render(demo, tmp_path):
    bbcut.render(demo, bars=8, bpm=170, seed=3, events=tmp_path / "a.json")
    data = json.loads((tmp_path / "a.json").read_text())
    assert (data["version"], data["bpm"], data["seed"]) == (2, 170, 3)
    ends = [event["beat"] + event["length"] for event in data["events"]]
    assert [event["beat"] for event in data["events"]] == [0, *ends[:-1]] and ends[-1] == 32
    assert all(0 <= event["source"] < demo.seconds and event["drum"] is None for event in data["events"])


WHITE = {"pattern": "white", "low": -9, "high": 0}
CHANGES = [
    {"bpm": {"pattern": "white", "low": 140, "high": 180}, "mode": "respace"},
    {
        "pitch.sweep": 1,
        "pitch.shift": -3,
        "reverse.chance": 0.5,
        "tape_stop.chance": 0.2,
        "x.procedure": "garage-genera",
    },
    {"level": WHITE, "volume": -5, "delay.time": "1/3", "delay.chance": 0.5},
    {"procedure": "garage-genera", "kit": "demo", "comb.chance": 0.5, "snare_tune": 3, "gain.drop": 0.3},
    {"procedure": "straight", "swing": 0.33, "tighten": 1, "match": True, "sampler": "sp1200"},
]


@pytest.mark.parametrize(
    ("preset", "settings"), [(name, {}) for name in PRESETS.files()] + [("jungle", one) for one in CHANGES], ids=str
)
def test_a_replay_is_the_same_sound(tmp_path, preset, settings):
    first = bbcut.render(preset=preset, settings=settings, bars=3, seed=3, rate=16000, events=tmp_path / "a.json")
    assert np.allclose(bbcut.render(replay=tmp_path / "a.json", seed=9, rate=16000), first, atol=1e-4)


def test_a_file_moves_with_its_break_and_kit_and_remembers_the_corrections(command, demo, save, tmp_path):
    save("here/break.wav")
    for drum in ("kick", "snare", "hat"):
        save(f"here/kit/{drum}.wav", demo.samples[round(demo.slices_with(drum)[-1].start_seconds * demo.rate) :][:4000])
    flags = "--preset roller --set kit=here/kit --first-bar 2 --bars 2 --events here/a.json -o a.wav --rate 16000"
    assert command("render", "here/break.wav", *flags.split())[0] == 0
    (tmp_path / "here").rename(tmp_path / "there")
    again = bbcut.render(replay=tmp_path / "there/a.json", seed=0, rate=16000)
    assert np.allclose(again, soundfile.read(tmp_path / "a.wav")[0], atol=1e-4)


@pytest.mark.parametrize(
    "corrections",
    ["bars = 4", "downbeat = 0.889", "start = 0.0\nend = 1.778", "slices = [0, 0.448, 1.334, 1.778]"],
)
def test_corrections_made_later_do_not_change_a_replay(save, tmp_path, corrections):
    options = {"preset": "roller", "settings": {"mode": "respace"}, "bars": 2, "seed": 3, "rate": 16000}
    first = bbcut.render(save(), events=tmp_path / "a.json", **options)
    assert not np.allclose(bbcut.render(save(corrections=corrections), **options), first, atol=0.01)
    assert np.allclose(bbcut.render(replay=tmp_path / "a.json", seed=0, rate=16000), first, atol=1e-3)


def test_other_audio_under_the_same_name_is_another_break(demo, save, tmp_path):
    bbcut.render(save(), bars=2, seed=3, events=tmp_path / "a.json")
    slower = np.repeat(demo.samples, 5, axis=0)[::4]
    by_other_name = bbcut.render(save("other.wav", slower), replay=tmp_path / "a.json", seed=0)
    save(samples=slower)
    assert np.array_equal(bbcut.render(replay=tmp_path / "a.json", seed=0), by_other_name)


def test_audio_with_no_file_is_carried_inside(demo, tmp_path):
    source = replace(demo, name="mine", samples=demo.samples[:, ::-1] / 2)
    kit = Kit(shots={"kick": (OneShot(samples=demo.samples[:900], rate=22050),)})
    tracks = [Track("cut", source, {}), Track("hit", source, {"reverb.mix": 0.3}, kit)]
    events = [Event(Fraction(0), Fraction(3), source_seconds=1), Event(Fraction(3), Fraction(1), drum="kick", layer=1)]
    passage = listed_passage(tracks, events, beats=Fraction(4), metre=Metre(), tempos=[(0, 150)])
    first = Outputs(events=tmp_path / "a.json").write(Rendering([passage]))
    assert first[-9000:].any() and np.allclose(bbcut.render(replay=tmp_path / "a.json", seed=0), first, atol=1e-5)


def test_a_setting_overrules_what_each_event_says(tmp_path):
    options = {"bars": 1, "seed": 0, "rate": 16000}
    bbcut.render(settings={"level": WHITE}, events=tmp_path / "a.json", **options)
    steady = bbcut.render(replay=tmp_path / "a.json", settings={"level": -6}, **options)
    assert np.allclose(steady, bbcut.render(settings={"level": -6}, **options), atol=1e-4)


def test_a_replay_finds_its_own_break_and_goes_round(demo, save, tmp_path):
    first = bbcut.render(save(samples=demo.samples[:, ::-1] / 2), bars=2, bpm=120, seed=3, events=tmp_path / "a.json")
    twice = bbcut.render(replay=tmp_path / "a.json", bars=4, seed=0)
    assert np.allclose(twice[len(first) + 200 : -200], first[200:-200], atol=1e-4)


def test_on_another_break_each_cut_finds_the_same_drum(demo, tmp_path):
    pairs = zip(demo.slices, demo.slices[3:] + demo.slices[:3], strict=True)
    other = replace(demo, name="other", slices=tuple(replace(piece, drums=later.drums) for piece, later in pairs))
    bbcut.render(demo, bars=16, seed=3, events=tmp_path / "a.json")
    bbcut.render(other, replay=tmp_path / "a.json", seed=0, events=tmp_path / "b.json")

    def has_kick(source, event):
        seconds = event["source"] - source.offset_seconds
        return any(abs(piece.start_seconds - seconds) < 0.002 for piece in source.slices_with("kick"))

    pairs = list(zip(events_of(tmp_path / "a.json"), events_of(tmp_path / "b.json"), strict=True))
    assert all(one["beat"] == two["beat"] for one, two in pairs)
    kicks = [has_kick(other, two) for one, two in pairs if has_kick(demo, one)]
    assert len(kicks) > 10 and all(kicks)


def test_the_least_that_can_be_written_by_hand(made_break, tmp_path):
    events = [{"beat": 1, "length": "1/2", "source": 2}, {"Beat": 0, "length": 0.5, "source": 1, "gain": 0.5}]
    (tmp_path / "a.json").write_text(json.dumps({"version": 1, "bpm": 120, "events": events}), encoding="utf-16")
    out = bbcut.render(made_break(np.repeat([0.1, 0.2, 0.3, 0.4], 44100)), replay=tmp_path / "a.json", seed=0)
    assert len(out) == 88200 and out[[5000, 15000, 25000, 60000], 0] == pytest.approx([0.1, 0, 0.3, 0])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data.update(version=3), "upgrade"),
        (lambda data: data.update(events=3), "no list of events"),
        (lambda data: data["events"][1].update(gian=1), r"line \d+, event 2: .*did you mean 'gain'"),
        (lambda data: data["events"][0].update(pitch=500), "event 1: pitch .* -48 to 48"),
        (lambda data: data["events"][0].update(drum="cowbell"), "kick, snare, hat"),
        (lambda data: data["events"][0].update(set={"levle": 1}), "event 1: .*did you mean 'level'"),
        (lambda data: data["layers"][0].update(set={"delay.mix": 9}), r"line \d+, layer 1: delay.mix .* 0 to 1"),
        (lambda data: data["breaks"][0].pop("hits"), "break 1: it has no 'hits'"),
        (lambda data: data.update(bpm=1), "line 3: bpm"),
    ],
)
def test_a_mistake_names_its_event(tmp_path, change, words):
    bbcut.render(bars=1, seed=0, events=(path := tmp_path / "a.json"))
    change(data := json.loads(path.read_text()))
    path.write_text(json.dumps(data, indent=1))
    with pytest.raises(BBCutError, match=words):
        bbcut.render(replay=path, seed=0)


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "a.json"
    bbcut.render(
        preset="roller", bars=1, seed=0, events=path, bpm=bbcut.patterns.White(100, 120), settings={"glide": 1}
    )
    return path


@given(st.data())
def test_any_damage_plays_or_is_refused_in_a_sentence(sample, damaged, data):
    path = sample.with_name("damaged.json")
    path.write_text(json.dumps(damaged(json.loads(sample.read_text()), data)))
    try:
        assert np.isfinite(bbcut.render(replay=path, bars=1, rate=8000, seed=0)).all()
    except BBCutError as error:
        assert str(error).endswith((".", "?"))
