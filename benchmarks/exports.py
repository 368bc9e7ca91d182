"""How like the mix each export is when others' readers play it, and what it costs. Needs the test extra.

python -m benchmarks.exports [BREAK] [--schema Project.xsd]

The schema is in github.com/bitwig/dawproject, and is checked by xmllint.
"""

import argparse
import statistics
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np
import soundfile

import bbcut
from bbcut.settings.preset_file import PRESETS
from benchmarks.export_players import play_dawproject, play_reaper, play_sampler

EXPORTS = (("sampler", "kit", play_sampler), ("daw", "a.rpp", play_reaper), ("daw", "a.dawproject", play_dawproject))


def measure(source: bbcut.Break, music: dict[str, object], schema: Path | None) -> list[tuple[float, float, int]]:
    """For each export: its correlation with the mix, its CPU seconds for each minute of music, and its WAVs."""
    results = []
    for keyword, name, play in EXPORTS:
        with tempfile.TemporaryDirectory() as place:
            mix, path, started = Path(place, "mix.wav"), Path(place, name), time.process_time()
            bbcut.render(source, mix, seed=1, depth=24, **music, **{keyword: path})
            spent, (samples, rate) = time.process_time() - started, soundfile.read(mix)
            wavs = len(list(Path(place).glob("*/*.wav")))
            if path.suffix == ".dawproject":
                with zipfile.ZipFile(path) as archive:
                    wavs, project = len(archive.namelist()) - 2, archive.read("project.xml")
                if schema:
                    subprocess.run(
                        ["xmllint", "--noout", "--schema", schema, "-"], input=project, check=True, capture_output=True
                    )
            likeness = np.corrcoef(play(path, len(samples), rate).ravel(), samples.ravel())[0, 1]
            results.append((likeness, spent * 60 * rate / len(samples), wavs))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", metavar="BREAK")
    parser.add_argument("--schema", type=Path)
    arguments = parser.parse_args()
    source, rows = bbcut.load_break(arguments.source), []
    presets = [{"preset": name, "bars": 16} for name in PRESETS.files()]
    for music in (*presets, {"song": "jungle"}, {"song": "garage"}):
        rows.append(measure(source, music, arguments.schema))
        cells = (f"{likeness:.3f} {seconds:5.1f} s {wavs:4} WAVs" for likeness, seconds, wavs in rows[-1])
        print(f"{' '.join(next(iter(music.items()))):28}", *cells, sep=" | ", flush=True)
    for (_, name, _), results in zip(EXPORTS, zip(*rows, strict=True), strict=True):
        likeness, seconds, _ = zip(*results, strict=True)
        middle, cost = statistics.median(likeness), statistics.median(seconds)
        print(f"{name}: correlation {middle:.3f} (least {min(likeness):.3f}), {cost:.1f} s of CPU a minute of music")


if __name__ == "__main__":
    main()
