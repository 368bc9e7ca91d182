"""What `bbcut find` does with one record: search it, write its breaks, and say what they are."""

import re
from dataclasses import dataclass
from pathlib import Path

from bbcut.analysis.signal import Floats
from bbcut.breaks.summary import bars_text
from bbcut.core.signatures import Signature, signature_text
from bbcut.core.storage import check_outputs, same_file
from bbcut.exports.marked_wav import write_loop
from bbcut.files.reading import Samples
from bbcut.tools.analysis_report import waveform_outline
from bbcut.tools.break_finding import read_record, search

_MAX_STEM = 55  # characters; at four bytes each, a name still fits any file system


@dataclass(frozen=True, kw_only=True)
class BreakRow:
    """A break without its audio."""

    start: float
    end: float
    bpm: float
    bars: int
    metre: Signature
    score: float
    written: Path | None


@dataclass(frozen=True, eq=False, kw_only=True)
class FindReport:
    """Small enough to pass between processes."""

    breaks: list[BreakRow]
    seconds: float
    alone: Floats  # see `break_finding.search`
    outline: Samples | None

    @property
    def best_score(self) -> float:
        return self.breaks[0].score if self.breaks else 0.0

    def data(self) -> list[dict[str, object]]:
        """The breaks as `--json` prints them."""
        return [
            {
                "start": round(row.start, 5),
                "end": round(row.end, 5),
                "bpm": round(row.bpm, 3),
                "bars": row.bars,
                "score": round(row.score, 3),
                "metre": signature_text(row.metre),
                **({"written": str(row.written)} if row.written else {}),
            }
            for row in self.breaks
        ]

    def lines(self, name: str) -> list[str]:
        """A heading, and a line for each break."""
        if not self.breaks:
            return [f"{name}: no break; the drums never play a whole bar alone."]
        lines = [f"{name}:"]
        for rank, row in enumerate(self.breaks, 1):
            length = f"{bars_text(row.bars, row.metre)} at {row.bpm:.1f} bpm"
            times = f"{clock_time(row.start, 2):>8} to {clock_time(row.end, 2):<8}"
            line = f"{rank:3}. {times} {length:22} score {row.score:.2f}"
            lines.append(line + (f"  {row.written}" if row.written else ""))
        return lines


def clock_time(seconds: float, places: int = 0) -> str:
    """As in "1:07.25"."""
    minutes, rest = divmod(round(seconds, places), 60)
    return f"{minutes:.0f}:{rest:0{2 + places + (places > 0)}.{places}f}"


class LoopNames:
    """Where each record's loops go. Records of one name, from different folders, are numbered apart."""

    def __init__(self, folder: Path, records: list[Path]) -> None:
        self._folder = folder
        self._renamed: dict[Path, str] = {}
        taken = set()
        for record in records:
            stem, number = record.stem[:_MAX_STEM], 1
            while stem.casefold() in taken:
                number += 1
                self._renamed[record] = stem = f"{record.stem[:_MAX_STEM]}-{number}"
            taken.add(stem.casefold())

    def path(self, record: Path, rank: int, bpm: float) -> Path:
        """The file for one break of a record."""
        return self._folder / f"{self._renamed.get(record, record.stem[:_MAX_STEM])}-break{rank}-{round(bpm)}bpm.wav"


def is_found_loop(path: Path, folder: Path) -> bool:
    """Whether a file is one that a search wrote to this folder."""
    return bool(re.search(r"-break[0-9]+-[0-9]+bpm\.wav$", path.name)) and same_file(path.parent, folder)


def report_on_record(path: Path, *, names: LoopNames | None, count: int | None, outline: bool) -> FindReport:
    """Search a record, keep its best `count` breaks, and write them if there are `names` for them."""
    audio = read_record(path)
    breaks, alone = search(audio)
    rows = []
    for rank, found in enumerate(breaks[:count], 1):
        written = None
        if names:
            written = names.path(path, rank, found.bpm)
            check_outputs([written], [path])
            write_loop(found.loop, written, audio.depth)
        facts = {name: getattr(found, name) for name in ("start", "end", "bpm", "bars", "score")}
        rows.append(BreakRow(**facts, metre=found.loop.metre, written=written))
    shape = waveform_outline(audio) if outline else None
    return FindReport(breaks=rows, seconds=audio.seconds, alone=alone, outline=shape)
