import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbcut
from bbcut import BBCutError
from bbcut.breaks.corrections import corrections_path
from bbcut.core.events import DRUMS
from bbcut.files.writing import wav_bytes
from bbcut.tools.audition import with_click
from bbcut.tools.slice_editing import SliceEditing


@pytest.fixture(scope="module")
def shared(demo, tmp_path_factory):
    (path := tmp_path_factory.mktemp("edit") / "break.wav").write_bytes(wav_bytes(demo.samples, demo.rate, 32))
    return SliceEditing(path)


EDITS = st.tuples(st.sampled_from(["add", "delete", "move", *DRUMS]), st.integers(0, 5), st.floats(-0.06, 0.06))


@given(st.lists(EDITS, max_size=10))
def test_an_edit_changes_its_own_slice_alone_and_is_saved_and_undone(shared, edits):
    first = list(shared.marks)
    for kind, place, offset in edits:
        place = min(place, len(shared.marks) - 1)
        before = list(shared.marks)
        mark, wanted = before[place], [(one.onset, one.drums) for one in before]
        with contextlib.suppress(BBCutError):
            if kind == "add":
                shared.add(mark.start + offset)
                added = next(one for one in shared.marks if abs(one.start - max(mark.start + offset, 0)) < 1e-5)
                wanted = sorted([*wanted, (added.onset, added.drums)])
            elif kind == "delete":
                shared.delete(place)
                del wanted[place]
            elif kind == "move":
                wanted[place] = (shared.move(place, mark.start + offset), mark.drums)
            else:
                shared.toggle_drum(place, kind)
                wanted[place] = (mark.onset, tuple(drum for drum in DRUMS if (drum in mark.drums) != (drum == kind)))
        assert [one.drums for one in shared.marks] == [drums for _, drums in wanted]
        assert [one.onset for one in shared.marks] == pytest.approx([onset for onset, _ in wanted], abs=2e-6)
    shared.save()
    assert bbcut.load_break(shared.path).slices == shared.loop().slices
    with pytest.raises(BBCutError, match="nothing to undo"):
        for _ in range(len(edits) + 1):
            shared.undo()
    assert shared.marks == first


def test_a_slice_moves_by_two_milliseconds(save):
    editing = SliceEditing(path := save())
    before = bbcut.load_break(path).slices
    editing.move(3, editing.marks[3].start + 0.002)
    editing.save()
    after = bbcut.load_break(path).slices
    assert len(after) == len(before) and after[3].drums == before[3].drums
    assert after[3].start_seconds - before[3].start_seconds == pytest.approx(0.002, abs=5e-5)


def test_the_tempo_the_ends_and_the_one_reach_the_break(save, demo):
    editing = SliceEditing(path := save())
    editing.scale_tempo(0.5)
    assert (editing.loop().bpm, editing.loop().beats) == (pytest.approx(67.5), 4)
    editing.undo()
    editing.set_ends(0, demo.seconds / 2)
    editing.set_downbeat(demo.seconds / 8)
    editing.save()
    loop = bbcut.load_break(path)
    assert (loop.beats, loop.bpm) == (4, pytest.approx(135, abs=0.1))
    assert loop.offset_seconds == pytest.approx(demo.seconds / 8, abs=0.03)


def test_a_labelled_ghost_note_outlives_a_lower_sensitivity(save, demo):
    samples = demo.samples.copy()
    for place, level in enumerate(np.geomspace(0.003, 0.1, 8)):  # ghost notes, from the faintest up
        samples[(4 * place + 3) * 4900 :][:4000] += level * demo.samples[19800:23800]
    editing = SliceEditing(save(samples=samples))
    editing.set("sensitivity", 0)
    loud = {mark.onset for mark in editing.marks}
    editing.set("sensitivity", 1)
    place = next(place for place, mark in enumerate(editing.marks) if mark.onset not in loud)
    editing.toggle_drum(place, "kick")
    editing.set("sensitivity", 0)
    assert len(editing.marks) == len(loud) + 1


WRITTEN = """# my notes
VERSION = 1
Bars = 2  # counted by ear
add_slices = [
    0.15,  # the drag
    # 0.7,
    1.05,  # a buzz
]

[[labels]]  # not a hat
time = 0.15
drums = "snare"
"""


def test_saving_keeps_every_comment_and_the_users_spelling(save):
    editing = SliceEditing(path := save(corrections=WRITTEN))
    editing.delete(editing.place_at(1.05))
    editing.toggle_drum(0, "snare")
    editing.set("bpm", 135)
    editing.set("sensitivity", 0.6)
    editing.save()
    text = corrections_path(path).read_text()
    assert all(line[line.index("#") :] in text for line in WRITTEN.splitlines() if "#" in line)
    assert "VERSION = 2" in text and "    0.15,  # the drag\n" in text
    assert SliceEditing(path).corrections == editing.corrections


def test_a_file_that_was_spoilt_meanwhile_is_not_written_over(save):
    editing = SliceEditing(path := save())
    editing.delete(1)
    corrections_path(path).write_text("bpm = = 3")
    with pytest.raises(BBCutError, match="not valid TOML"):
        editing.save()
    assert corrections_path(path).read_text() == "bpm = = 3" and not editing.is_saved


def test_the_click_falls_on_each_beat(made_break):
    silent = made_break(np.zeros(4 * 44100))
    loud = np.flatnonzero(np.abs(with_click(silent, 4)[:, 0]) > 0.01)
    assert (loud[np.diff(loud, prepend=-9999) > 2000] // 10).tolist() == [2205 * beat for beat in range(8)]
