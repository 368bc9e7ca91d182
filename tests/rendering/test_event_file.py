import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbcut
from bbcut import BBCutError


def events_of(path):
    return json.loads(path.read_text())["events"]


def test_the_cut_list_tiles_the_render(demo, tmp_path):
    bbcut.render(demo, bars=8, bpm=170, seed=3, events=tmp_path / "a.json")
    data = json.loads((tmp_path / "a.json").read_text())
    assert (data["version"], data["bpm"], data["seed"]) == (2, 170, 3)
    ends = [event["beat"] + event["length"] for event in data["events"]]
    assert [event["beat"] for event in data["events"]] == [0, *ends[:-1]] and ends[-1] == 32
    assert all(0 <= event["source"] < demo.seconds and event["drum"] is None for event in data["events"])


@pytest.mark.parametrize(
    ("preset", "settings"),
    [
        ("jungle", {"bpm": 170}),
        ("jungle", {"bpm": {"pattern": "white", "low": 140, "high": 180}, "mode": "respace"}),
        ("seven", {}),
        ("loop", {}),
        ("garage-genera", {}),
        (
            "jungle",
            {"pitch.sweep": 1, "reverse.chance": 0.3, "tape_stop.chance": 0.2, "extra.procedure": "garage-genera"},
        ),
    ],
    ids=str,
)
def test_a_replay_is_the_same_sound(demo, tmp_path, preset, settings):
    first = bbcut.render(demo, preset=preset, settings=settings, bars=4, seed=3, events=tmp_path / "a.json")
    again = bbcut.render(demo, replay=tmp_path / "a.json", seed=9)
    last_cut = len(first) // 4  # it was cut short, which changes how it reverses or slows
    assert len(first) == len(again) and np.allclose(first[:-last_cut], again[:-last_cut], atol=2e-3)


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
        (lambda data: data["events"][1].update(gian=1), "event 2: .*did you mean 'gain'"),
        (lambda data: data["events"][0].update(pitch=500), "event 1: pitch .* -48 to 48"),
        (lambda data: data["events"][0].update(drum="cowbell"), "kick, snare, hat"),
    ],
)
def test_a_mistake_names_its_event(tmp_path, change, words):
    bbcut.render(bars=1, seed=0, events=(path := tmp_path / "a.json"))
    change(data := json.loads(path.read_text()))
    path.write_text(json.dumps(data))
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
