"""Saying what was found in a file."""

from bbcut.analysis.result import SURE
from bbcut.breaks.findings import Findings
from bbcut.core.breaks import Break
from bbcut.core.signatures import FOUR_FOUR, Signature, beats_in_bar, signature_text

_ORIGINS = {
    "given": "as given",
    "corrections": "from the corrections file",
    "tag": "from the file's {}",
    "name": "from the file's name",
    "analysis": "by analysis",
    "length": "guessed from the length, as there is no clear pulse",
}


def counted(number: float, noun: str) -> str:
    """As in "1 bar" and "2.5 bars"."""
    return f"{round(number, 2):g} {noun}{'s' * (number != 1)}"


def bars_text(bars: float, metre: Signature) -> str:
    """As in "4 bars" and "2 bars of 7/8"."""
    return counted(float(bars), "bar") + f" of {signature_text(metre)}" * (metre != FOUR_FOUR)


def origin_text(findings: Findings) -> str:
    """Where the tempo came from."""
    return _ORIGINS[findings.tempo_origin].format(findings.tag_name)


def one_line(label: str, loop: Break, findings: Findings, *, sliced_evenly: bool) -> str:
    """What a break was taken to be, and how to put that right."""
    found, origin = findings.analysis, origin_text(findings)
    is_unsure = findings.tempo_origin == "analysis" and found.confidence < SURE
    length = bars_text(float(loop.beats / beats_in_bar(loop.metre)), loop.metre)
    if loop.offset_seconds > 0.1:
        length += f" from {loop.offset_seconds:.2f} s"
    line = f"{label}: {length} at {round(loop.bpm, 1):g} bpm ({origin}{', but unsure' * is_unsure}), "
    line += counted(len(loop.slices), "even slice" if sliced_evenly else "slice")
    if found.tail_seconds >= 0.05:
        line += f", with {found.tail_seconds:.1f} s of tail folded round"
    if findings.notes:
        line += f", using {' and '.join(findings.notes)}"
    if findings.tempo_origin != "given":
        line += "; if that is wrong, give --source-bpm or --source-bars"
    sentences = [f"{line}."]
    if is_unsure and found.message:
        sentences.append(found.message)
    if loop.metre != FOUR_FOUR:
        sentences.append(f"To render or play in its metre, give --metre {signature_text(loop.metre)}.")
    return " ".join(sentences)
