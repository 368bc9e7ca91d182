"""Saying what was found in a file."""

from bbcut.breaks.findings import Findings
from bbcut.breaks.options import SourceOptions
from bbcut.core.breaks import Break

UNSURE_BELOW = 0.5

ORIGINS = {
    "given": "as given",
    "corrections": "from the corrections file",
    "tag": "from the file's acid tag",
    "name": "from the file's name",
    "analysis": "by analysis",
    "length": "guessed from the length, as there is no clear pulse",
}


def counted(number: float, noun: str) -> str:
    return f"{round(number, 2):g} {noun}{'s' * (number != 1)}"


def one_line(label: str, loop: Break, findings: Findings, options: SourceOptions, *, sliced_evenly: bool) -> str:
    """What a break was taken to be, and how to put that right."""
    origin = ORIGINS[findings.tempo_origin]
    if findings.tempo_origin == "analysis" and findings.analysis.confidence < UNSURE_BELOW:
        origin += ", but unsure"
    length = counted(float(loop.beats / options.beats_per_bar), "bar")
    if loop.offset_seconds > 0.1:
        length += f" from {loop.offset_seconds:.2f} s"
    slices = counted(len(loop.slices), "even slice" if sliced_evenly else "slice")
    notes = f", using {' and '.join(findings.notes)}" if findings.notes else ""
    remedy = "" if findings.tempo_origin == "given" else "; if that is wrong, give --source-bpm or --source-bars"
    return f"{label}: {length} at {round(loop.bpm, 1):g} bpm ({origin}), {slices}{notes}{remedy}."
