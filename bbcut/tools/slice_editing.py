"""The edits of `bbcut edit`. Each one changes the corrections, and what is shown is worked out from those alone."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bbcut.breaks.corrections import Corrections, Label, read_corrections
from bbcut.breaks.corrections_writer import save_corrections
from bbcut.breaks.findings import Examiner, Findings
from bbcut.breaks.loading import break_from_findings
from bbcut.breaks.options import SOURCE_PARAMETERS, SourceOptions
from bbcut.core.breaks import Break
from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.events import DRUMS
from bbcut.core.limits import MIN_SOURCE_SECONDS
from bbcut.core.signatures import parse_signature
from bbcut.core.storage import PathLike
from bbcut.files.reading import read_audio

_LEAST_GAP_SECONDS = 0.005
_LABEL_REACH_SECONDS = 0.03
_DECIMALS = 6  # finer than a frame, and still readable
_TYPED_KEYS = ("bpm", "bars", "metre", "sensitivity")


class Mark(NamedTuple):
    """Where a slice starts. Times are seconds in the file."""

    start: float
    onset: float  # the time by which the corrections know it
    drums: tuple[str, ...]


class SliceEditing:
    """An edit that is refused raises BBCutError and changes nothing."""

    corrections: Corrections
    findings: Findings
    marks: list[Mark]

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.audio = read_audio(path)
        self._examiner = Examiner(self.audio, SourceOptions())
        self._saved = read_corrections(path, self.audio.seconds)
        self._undone: list[Corrections] = []
        self._done: list[Corrections] = []
        self._show(self._saved)

    @property
    def is_saved(self) -> bool:
        return self.corrections == self._saved

    @property
    def loop_seconds(self) -> tuple[float, float]:
        found = self.findings.analysis
        return found.loop_seconds or (found.start_seconds, found.end_seconds)

    def loop(self) -> Break:
        """The break as `render` and `play` will have it."""
        return break_from_findings(self.audio, self.findings, SourceOptions(), self.path.stem)

    def place_at(self, seconds: float) -> int | None:
        """Which of the marks starts the slice that holds this time."""
        place = bisect_right(self.marks, seconds + 1e-6, key=lambda mark: mark.start) - 1
        return place if place >= 0 else None

    def end_of(self, place: int) -> float:
        return self.marks[place + 1].start if place + 1 < len(self.marks) else self.audio.seconds

    def add(self, seconds: float) -> None:
        seconds = self._inside(seconds)
        if any(abs(mark.start - seconds) < _LEAST_GAP_SECONDS for mark in self.marks):
            raise BBCutError("A slice starts there already; move the cursor first.")
        self._slice_at({mark.onset: mark.drums for mark in self.marks} | {seconds: None})

    def delete(self, place: int) -> None:
        if len(self.marks) == 1:
            raise BBCutError("That is the only slice; move it instead.")
        self._slice_at({mark.onset: mark.drums for mark in self.marks if mark is not self.marks[place]})

    def move(self, place: int, seconds: float) -> float:
        """Returns where it got to: it cannot pass its neighbours."""
        moved = self.marks[place]
        earliest = self.marks[place - 1].start + _LEAST_GAP_SECONDS if place else 0
        seconds = self._inside(min(max(seconds, earliest), self.end_of(place) - _LEAST_GAP_SECONDS))
        self._slice_at({mark.onset: mark.drums for mark in self.marks if mark is not moved} | {seconds: moved.drums})
        return seconds

    def toggle_drum(self, place: int, drum: str) -> None:
        wanted = set(self.marks[place].drums) ^ {drum}
        relabelled = {self.marks[place].onset: tuple(one for one in DRUMS if one in wanted)}
        self._slice_at({mark.onset: mark.drums for mark in self.marks} | relabelled)

    def set_downbeat(self, seconds: float) -> None:
        self._change(replace(self.corrections, downbeat=self._inside(seconds)))

    def set_ends(self, start: float, end: float) -> None:
        start, end = self._inside(start), self._inside(end)
        if end - start < MIN_SOURCE_SECONDS:
            raise BBCutError(f"The loop must end at least {MIN_SOURCE_SECONDS} s after it starts; move the cursor.")
        downbeat = self.corrections.downbeat
        if downbeat is not None and not start <= downbeat < end:
            downbeat = None
        # A count of bars was for the old ends.
        self._change(replace(self.corrections, start=start, end=end, downbeat=downbeat, bars=None))

    def scale_tempo(self, factor: float) -> None:
        self.set("bpm", round(self.loop().bpm * factor, 4))

    def set(self, key: str, value: object) -> None:
        """One of the corrections that is a single value."""
        if key not in _TYPED_KEYS:
            raise BBCutError(f"There is no correction {brief(key)} to type; {suggest(key, _TYPED_KEYS)}")
        if key == "metre":
            self._change(replace(self.corrections, metre=parse_signature(str(value))))
        elif key == "sensitivity":
            self._set_sensitivity(SOURCE_PARAMETERS[key].check(value))
        else:
            either = {"bpm": None, "bars": None, key: SOURCE_PARAMETERS[key].check(value)}
            self._change(replace(self.corrections, bpm=either["bpm"], bars=either["bars"]))

    def undo(self) -> None:
        if not self._done:
            raise BBCutError("There is nothing to undo.")
        self._undone.append(self.corrections)
        self._show(self._done.pop())

    def redo(self) -> None:
        if not self._undone:
            raise BBCutError("There is nothing to redo.")
        self._done.append(self.corrections)
        self._show(self._undone.pop())

    def save(self) -> None:
        save_corrections(self.path, self.audio.seconds, self.corrections)
        self._saved = self.corrections

    def _inside(self, seconds: float) -> float:
        return round(min(max(seconds, 0), self.audio.seconds), _DECIMALS)

    def _change(self, corrections: Corrections) -> None:
        before = self.corrections
        if corrections != before:
            self._show(corrections)
            self._done.append(before)
            self._undone.clear()

    def _show(self, corrections: Corrections) -> None:
        findings = self._examiner.findings(corrections)
        self.corrections, self.findings = corrections, findings
        drums = findings.drums_by_onset()
        self.marks = [Mark(max(findings.slice_start(onset), 0), onset, _in_order(drums[onset])) for onset in drums]

    def _set_sensitivity(self, sensitivity: float) -> None:
        """A slice that has been labelled stays, however faint it is."""
        changed = replace(self.corrections, sensitivity=sensitivity)
        left = self._examiner.findings(replace(changed, labels=())).analysis.onsets
        lost = [time for time, _ in changed.labels if all(abs(time - other) > _LABEL_REACH_SECONDS for other in left)]
        self._change(replace(changed, add_slices=tuple(sorted((*changed.add_slices, *lost)))))

    def _slice_at(self, wanted: Mapping[float, tuple[str, ...] | None]) -> None:
        """Correct until the slices are at just these onsets, with these drums. None leaves them to the analysis."""
        old = self.corrections
        new = replace(
            old,
            slices=tuple(time for time in old.slices if time in wanted) or tuple(wanted if old.slices else ()),
            add_slices=tuple(time for time in old.add_slices if time in wanted),
            labels=(),
        )
        # An added slice takes over a hit that is near it, and may uncover one as it leaves, so this takes a few turns.
        for _ in range(6):
            heard = self._examiner.findings(new).drums_by_onset()
            if missing := [time for time in wanted if time not in heard]:
                wanted = {self._inside(time) if time in missing else time: drums for time, drums in wanted.items()}
                added = set(map(self._inside, missing))
                if added <= set(new.add_slices):  # a removal with no hit of its own has taken it
                    new = replace(new, remove_slices=_far_from(new.remove_slices, added))
                new = replace(new, add_slices=tuple(sorted({*new.add_slices, *added})))
            elif unwanted := [self._inside(time) for time in heard if time not in wanted]:
                new = replace(new, remove_slices=tuple(sorted({*new.remove_slices, *unwanted})))
            else:
                self._change(replace(new, labels=self._labels(wanted, heard)))
                return
        raise BBCutError("The slices there are too close to tell apart; delete one of them first.")

    def _labels(
        self, wanted: Mapping[float, tuple[str, ...] | None], heard: dict[float, tuple[str, ...]]
    ) -> tuple[Label, ...]:
        """Those that still hold stay as they were written."""
        written = {}
        for time, drums in self.corrections.labels:
            nearest = min(self.marks, key=lambda mark: abs(mark.onset - time)).onset
            if min(wanted, key=lambda onset: abs(onset - time)) == nearest:
                written[nearest, drums] = time
        labels = []
        for onset, wanted_drums in sorted(wanted.items()):
            if wanted_drums is None:
                continue
            if (onset, wanted_drums) in written or wanted_drums != _in_order(heard[onset]):
                labels.append((written.get((onset, wanted_drums), self._inside(onset)), wanted_drums))
        return tuple(labels)


def _in_order(drums: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(drum for drum in DRUMS if drum in drums)


def _far_from(times: tuple[float, ...], others: set[float]) -> tuple[float, ...]:
    return tuple(time for time in times if all(abs(time - other) > _LABEL_REACH_SECONDS for other in others))
