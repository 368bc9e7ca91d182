from dataclasses import replace

import numpy as np
import pytest

from bbcut.breaks.demo import demo_shots
from bbcut.breaks.kits import demo_kit, kit_from_break, kit_from_folder
from bbcut.breaks.loading import load_break
from bbcut.breaks.one_shots import band_shares, body_level, drum_by_sound
from bbcut.core.errors import BBCutError
from bbcut.core.events import DRUMS


def sounds_like(kit):
    return [{drum_by_sound(take.samples, take.rate) for take in kit.shots[drum]} for drum in DRUMS]


def check_takes(kit):
    for takes in kit.shots.values():
        levels = [body_level(take.samples, take.rate) for take in takes]
        assert max(levels) == pytest.approx(min(levels), rel=0.01)
        for take in takes:
            assert take.samples.dtype == np.float32
            assert np.abs(take.samples[[0, -1]]).max() < 1e-4 < np.abs(take.samples).max() <= 0.81


def test_the_demo_break_has_the_demo_kit(demo):
    kit = kit_from_break(demo)
    assert sounds_like(kit) == [{"kick"}, {"snare"}, {"hat"}]
    assert np.array_equal(kit.shots["snare"][3].samples, demo_kit().shots["snare"][3].samples)
    check_takes(kit)


@pytest.mark.parametrize("offset", [0, 0.1])
def test_a_break_gives_several_full_strokes_of_each_drum(offset, demo):
    kit = kit_from_break(replace(demo, name="mine", samples=demo.samples + np.float32(offset)))
    assert sounds_like(kit) == [{"kick"}, {"snare"}, {"hat"}]
    assert not kit.notices
    check_takes(kit)
    slices = {piece.start_seconds: piece for piece in demo.slices}
    assert all(len(takes) > 1 for takes in kit.shots.values())
    assert {slices[take.source_seconds].beat for take in kit.shots["snare"]} <= {1, 3, 5, 7}  # no ghost notes
    assert {slices[take.source_seconds].drums for take in kit.shots["hat"]} == {("hat",)}


def test_a_drum_that_never_sounds_alone_is_masked_out_and_a_missing_one_borrowed(demo):
    both = tuple(piece for piece in demo.slices if piece.drums == ("kick", "hat"))
    kit = kit_from_break(replace(demo, name="mine", slices=both))
    assert sounds_like(kit) == [{"kick"}, {"snare"}, {"hat"}]
    kick = kit.shots["kick"][0]
    mixed = demo.samples[round(kick.source_seconds * demo.rate) :]
    attack, after = slice(50, 600), slice(2500, None)
    assert band_shares(kick.samples[after], demo.rate)[2] < 0.25 * band_shares(mixed[after], demo.rate)[2]
    assert np.corrcoef(kick.samples[attack, 0], mixed[attack, 0])[0, 1] > 0.9999  # the click is all there
    assert kit.notices == ("Found no snare in mine, so the demo kit stands in.",)


def test_a_take_starts_on_the_main_stroke_of_a_flam(demo):
    flam = replace(demo.slices[2], start_seconds=demo.slices[2].start_seconds - 0.03, drums=("snare",))
    (take,) = kit_from_break(replace(demo, name="mine", slices=(flam,))).shots["snare"]
    assert np.abs(take.samples[:300]).max() > 0.4 * take.samples.max()


def test_drums_that_the_next_hit_cut_short_ring_out(demo):
    rushed = tuple(replace(piece, end_seconds=piece.start_seconds + 0.07) for piece in demo.slices)
    kit = kit_from_break(replace(demo, name="mine", slices=rushed))
    check_takes(kit)
    for take in kit.shots["snare"]:
        levels = 20 * np.log10(take.samples[: 8 * 1100, 0].reshape(8, 1100).std(axis=1))
        assert (np.diff(levels) < 0).all() and (np.diff(levels) > -9).all()  # for 200 ms, with no cliff


def test_real_breaks_give_their_own_kits(corpus):
    for name in ("amen-brother", "funky-drummer"):
        kit = kit_from_break(load_break(corpus / f"loops/funk/{name}.flac"))
        check_takes(kit)
        kick, snare, hat = (band_shares(kit.shots[drum][0].samples, kit.shots[drum][0].rate) for drum in DRUMS)
        assert not kit.notices
        assert kick[0] > snare[0]
        assert hat[2] > snare[2]
        assert len(kit.shots["snare"][0].samples) > 0.2 * kit.shots["snare"][0].rate


@pytest.mark.parametrize(
    "names",
    [("BD01.wav", "BigSnare.wav", "x_hh_2.wav"), ("Kicks/1.wav", "Claps/1.wav", "Hats/1.wav"), ("a", "b", "c")],
)
def test_one_shots_are_sorted_by_name_folder_or_sound_and_lose_their_silence(names, save, tmp_path):
    for name, drum in zip(names, DRUMS, strict=True):
        save(name, np.pad(demo_shots(drum)[0], ((5000, 0), (0, 0))))
    save("snare loop.wav")
    kit = kit_from_folder(tmp_path)
    assert sounds_like(kit) == [{"kick"}, {"snare"}, {"hat"}]
    assert not kit.notices
    check_takes(kit)
    for (take,) in kit.shots.values():
        assert 30 < np.argmax(np.abs(take.samples[:, 0]) > 0.03 * take.samples.max()) < 70


def test_a_bad_one_shot_is_passed_over_but_a_folder_of_them_is_refused(save, tmp_path):
    (tmp_path / "snare.wav").write_text("not audio")
    with pytest.raises(BBCutError, match="not audio"):
        kit_from_folder(tmp_path)
    save("kick.wav", demo_shots("kick")[0])
    passed_over, borrowed = kit_from_folder(tmp_path).notices
    assert "snare.wav" in passed_over
    assert "no snare or hat" in borrowed
