"""A Reaper project (.rpp), with its WAVs in a folder beside it. Its fields are from ReaTeam's state chunks."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from bbcut.core.storage import folder_made, write_together
from bbcut.exports.arrangement import Arrangement, Clip, Layer, Sound, TempoMap
from bbcut.exports.media import Target, file_names, unclipped_wav
from bbcut.exports.places import leftovers, plain_text, safe_name

_STEP = 1  # the shape of a tempo point that holds until the next
_SINE = 1  # of a fade


def write(arrangement: Arrangement, target: Target) -> str:
    folder = target.path.with_name(f"{safe_name(target.path.stem)}-audio")
    names = file_names(arrangement)

    def files() -> Iterator[tuple[Path, bytes]]:
        for sound, name in names.items():
            yield folder / name, unclipped_wav(sound, target.depth)
        paths = {sound: f"{folder.name}/{name}" for sound, name in names.items()}
        yield target.path, "".join(f"{line}\n" for line in _project(arrangement, paths)).encode()

    with folder_made(folder):
        write_together(files(), target.inputs)
    return f"Wrote {target.path}, and its audio in {folder}." + leftovers(folder, "*.wav", names.values())


def _project(arrangement: Arrangement, paths: Mapping[Sound, str]) -> list[str]:
    tempo, (_, numerator, denominator) = arrangement.tempo, arrangement.signatures[0]
    lines = [f"TEMPO {_number(tempo.bpm_at(0))} {numerator} {denominator}", f"SAMPLERATE {arrangement.rate} 1 0"]
    if len(tempo.changes) > 1 or len(arrangement.signatures) > 1:
        lines += _block("TEMPOENVEX", ["ACT 1 -1", "VIS 1 0 1", f"DEFSHAPE {_STEP} -1 -1", *_tempo_points(arrangement)])
    for number, (beat, name) in enumerate(arrangement.markers, 1):
        lines.append(f"MARKER {number} {_number(tempo.seconds_at(beat))} {_quoted(name)} 0")
    for layer in arrangement.layers:
        lines += _tracks(layer, tempo, paths)
    return _block('REAPER_PROJECT 0.1 "6.0" 0', lines)


def _tempo_points(arrangement: Arrangement) -> Iterator[str]:
    """One envelope holds both the tempos and the time signatures."""
    tempo = arrangement.tempo
    signatures = {float(beat): f" {d << 16 | n}" for beat, n, d in arrangement.signatures}
    for beat in sorted({*signatures, *(beat for beat, _ in tempo.changes)}):
        yield f"PT {_number(tempo.seconds_at(beat))} {_number(tempo.bpm_at(beat))} {_STEP}{signatures.get(beat, '')}"


def _tracks(layer: Layer, tempo: TempoMap, paths: Mapping[Sound, str]) -> Iterator[str]:
    """The layer's track. If it plays drums, it is a folder with a track for each."""

    def track(name: str, clips: Sequence[Clip], nesting: str) -> list[str]:
        items = [line for clip in clips for line in _item(clip, tempo, paths[clip.sound])]
        return _block("TRACK", [f"NAME {_quoted(name)}", f"ISBUS {nesting}", *items])

    drums = [row for row in layer.rows if row]
    yield from track(layer.name, layer.rows.get("", ()), "1 1" if drums else "0 0")
    for drum in drums:
        yield from track(drum, layer.rows[drum], "2 -1" if drum == drums[-1] else "0 0")


def _item(clip: Clip, tempo: TempoMap, path: str) -> list[str]:
    lines = [
        f"POSITION {_number(tempo.seconds_at(clip.beat))}",
        f"LENGTH {_number(clip.seconds)}",
        "LOOP 0",
        f"FADEIN {_SINE} {_number(clip.fade_in_seconds)} 0",
        f"FADEOUT {_SINE} {_number(clip.fade_out_seconds)} 0",
        f"NAME {_quoted(clip.name)}",
        f"VOLPAN {_number(clip.gain)} 0 1 -1",
        f"SOFFS {_number(clip.offset_seconds)}",
        f"PLAYRATE {_number(clip.speed)} 0 0 -1",  # the first 0 lets the pitch follow the rate
    ]
    return _block("ITEM", lines + _block("SOURCE WAVE", [f"FILE {_quoted(path)}"]))


def _block(opening: str, lines: Sequence[str]) -> list[str]:
    return [f"<{opening}", *(f"  {line}" for line in lines), ">"]


def _number(value: float) -> str:
    return f"{value:.12f}".rstrip("0").rstrip(".")


def _quoted(name: str) -> str:
    """Reaper has no escapes, but three kinds of quotation mark. It too gives up the last if a name has them all."""
    text = plain_text(name)
    for mark in "\"'":
        if mark not in text:
            return f"{mark}{text}{mark}"
    return "`" + text.replace("`", "'") + "`"
