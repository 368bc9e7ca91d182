"""What `bbcut analyze` says about a file: as data, as a line and as a page."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bbcut.analysis.result import SURE
from bbcut.breaks.corrections import Corrections, write_starter
from bbcut.breaks.findings import Findings, examine
from bbcut.breaks.loading import break_from_findings
from bbcut.breaks.options import SourceOptions
from bbcut.breaks.summary import counted, origin_text
from bbcut.core.breaks import Break
from bbcut.core.events import DRUMS
from bbcut.core.signatures import beats_in_bar
from bbcut.files.reading import Audio, Samples, read_audio

LINE_HEADING = "    bpm   bars  metre  slices  confidence  file"

_OUTLINE_POINTS = 4000
_PATTERN_STEPS = 64


@dataclass(frozen=True, kw_only=True)
class AnalysisReport:
    """Small enough to pass between processes: the audio stays behind."""

    findings: Findings
    seconds: float
    rate: int
    channels: int
    pattern: tuple[str, ...] = ()  # a line a drum
    outline: Samples | None = None  # (points, 2): the waveform's lows and highs

    @property
    def ends_seconds(self) -> tuple[float, float]:
        """The part of the file that loops."""
        found = self.findings.analysis
        start, end = found.loop_seconds or (found.start_seconds, found.end_seconds)
        return max(start, 0), end

    def data(self) -> dict[str, object]:
        """What `--json` prints."""
        found = self.findings.analysis

        def times(values: tuple[float, ...]) -> list[float]:
            return [round(value, 5) for value in values]

        return {
            "bpm": None if found.bpm is None else round(found.bpm, 3),
            "bars": found.bars,
            "metre": None if found.bpm is None else found.metre,
            "confidence": round(found.confidence, 3),
            "beats": times(found.beats),
            "downbeats": times(found.downbeats),
            "onsets": times(found.onsets),
            "hits": [
                {"time": round(hit.time, 5), "drum": hit.drum, "strength": round(hit.strength, 3)} for hit in found.hits
            ],
            "strengths": [round(strength, 3) for strength in found.strengths],
            "alternatives": [round(bpm, 3) for bpm in found.alternatives],
            "tempo_from": None if found.bpm is None else self.findings.tempo_origin,
            "is_loop": found.is_loop,
            "start": round(found.start_seconds, 5),
            "end": round(found.end_seconds, 5),
            "tail": round(found.tail_seconds, 5),
            "duration": round(self.seconds, 5),
            "message": found.message,
        }

    def line(self, name: str) -> str:
        """A row under LINE_HEADING."""
        found = self.findings.analysis
        bpm = "none" if found.bpm is None else f"{found.bpm:.1f}"
        doubt = "?" if found.confidence < SURE else " "
        bars, metre = (0, "") if found.bpm is None else (float(self.findings.bars), found.metre)
        return f"{bpm:>7}{bars:7.4g}{metre:>7}{len(found.onsets):8}{found.confidence:11.2f}{doubt}  {name}"

    def page(self, name: str) -> list[str]:
        found = self.findings.analysis
        layout = {1: "mono", 2: "stereo"}.get(self.channels, f"{self.channels} channels")
        rows = [("tempo", "none found")]
        if found.bpm is not None:
            others = " or ".join(f"{bpm:.1f}" for bpm in found.alternatives)
            kind = "a loop" if found.is_loop else "cut from a longer recording"
            span = "{:.3f} to {:.3f} s".format(*self.ends_seconds)
            rows = [
                ("tempo", f"{found.bpm:.2f} bpm, {origin_text(self.findings)}"),
                ("confidence", f"{found.confidence:.2f}" + (f"; half and double are {others}" if others else "")),
                ("bars", f"{float(self.findings.bars):.4g} of {found.metre}, {kind}: {span}"),
            ]
            if found.turn_seconds:
                rows.append(("one", f"at {found.start_seconds:.3f} s, where the loop is turned round to start"))
            if found.tail_seconds:
                rows.append(("tail", f"{found.tail_seconds:.2f} s, folded round onto the start"))
        drums = ", ".join(counted(sum(hit.drum == drum for hit in found.hits), drum) for drum in DRUMS)
        rows.append(("slices", f"{len(found.onsets)}, with {drums}"))
        rows += zip(DRUMS, self.pattern, strict=False)
        rows += [("using", note) for note in self.findings.notes]
        rows += [("note", found.message)] if found.message else []
        heading = f"{name}: {self.seconds:.2f} s, {self.rate / 1000:g} kHz, {layout}"
        return [heading, *(f"  {label:12}{text}" for label, text in rows)]

    def write_starter(self, audio_path: Path) -> bool:
        """Start a corrections file beside the audio; False if there is one already."""
        findings, (start, end) = self.findings, self.ends_seconds
        labels = tuple(
            (min(max(findings.slice_start(onset), 0), self.seconds), drums)
            for onset, drums in findings.drums_by_onset().items()
        )
        found = Corrections(
            bpm=findings.analysis.bpm,
            downbeat=max(findings.analysis.start_seconds, 0),
            start=start,
            end=min(end, self.seconds),
            metre=findings.metre,
            sensitivity=findings.sensitivity,
            slices=tuple(time for time, _ in labels),
            labels=labels,
        )
        return write_starter(audio_path, found)


def report_on(path: Path, options: SourceOptions, *, pattern: bool = False, outline: bool = False) -> AnalysisReport:
    audio = read_audio(path)
    findings = examine(audio, options)
    lines: tuple[str, ...] = ()
    if pattern and findings.analysis.bpm is not None and findings.analysis.hits:
        lines = _pattern(break_from_findings(audio, findings, options, path.stem))
    return AnalysisReport(
        findings=findings,
        seconds=audio.seconds,
        rate=audio.rate,
        channels=audio.samples.shape[1],
        pattern=lines,
        outline=waveform_outline(audio) if outline else None,
    )


def _pattern(loop: Break) -> tuple[str, ...]:
    """The first bars as a drum machine shows them, a character a sixteenth."""
    bar_steps = math.ceil(4 * beats_in_bar(loop.metre))
    steps = min(math.ceil(loop.beats * 4), max(_PATTERN_STEPS // bar_steps, 1) * bar_steps)
    lines = []
    for drum in DRUMS:
        pieces = sorted(loop.slices_with(drum), key=lambda piece: piece.strength)
        marks = {round(piece.beat * 4): "X" if piece.strength >= 0.5 else "x" for piece in pieces}
        row = "".join("|" * (step % bar_steps == 0) + marks.get(step, ".") for step in range(steps))
        lines.append(row + ("|" if steps >= loop.beats * 4 else "| and on"))
    return tuple(lines)


def waveform_outline(audio: Audio) -> Samples:
    """The lows and highs of a few thousand even stretches, (points, 2)."""
    starts = np.linspace(0, len(audio.samples), _OUTLINE_POINTS, endpoint=False).astype(int) * audio.samples.shape[1]
    flat = audio.samples.ravel()
    return np.stack([np.minimum.reduceat(flat, starts), np.maximum.reduceat(flat, starts)], axis=1)
