"""Songs: their speed and memory beside their presets', and their loudness and density section by section.

python -m benchmarks.songs speed [BREAK]
python -m benchmarks.songs form BREAK... [--plot OUT.png]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

import bbcut
from bbcut.engine.loudness import loudness_lufs
from bbcut.rendering.offline import Rendering
from bbcut.rendering.request import Request

PRESETS = ("liquid", "tearout", "roller", "dub", "two-step")
BPM = 170
SECTION_BARS = 17  # 25 of these last ten minutes
SONGS = {"jungle": 128, "garage": 100, "endless": 128}  # with their bars


def song_text(sections: int, *, busy: bool) -> str:
    """The presets in turn. If `busy`, each has a fill, every other one a ramp, and every third is varied."""
    text = f"version = 1\nbpm = {BPM}\n"
    for number in range(sections):
        text += f'[[sections]]\nbars = {SECTION_BARS}\npreset = "{PRESETS[number % len(PRESETS)]}"\n'
        if busy:
            text += "fill = 2\n" + "vary = 0.3\n" * (number % 3 == 2)
            text += "set = { level = { from = -6, to = 0 } }\n" * (number % 2)
    return text


def seconds_taken(source: bbcut.Break, output: Path, **options: object) -> float:
    """The least processor time of three renders."""
    times = []
    for _ in range(3):
        started = time.process_time()
        bbcut.render(source, output, seed=1, **options)  # type: ignore[arg-type]
        times.append(time.process_time() - started)
    return min(times)


def peak_megabytes(*arguments: object) -> float:
    """Of the command, in a process of its own (Linux)."""
    code = (
        "import sys; from bbcut.commands.main import main; main(sys.argv[1:]); print(open('/proc/self/status').read())"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    return int(done.stdout.split("VmHWM:")[1].split()[0]) / 1024


def speed(path: str | None) -> None:
    source = bbcut.load_break(path)
    with tempfile.TemporaryDirectory() as folder:
        song, output = Path(folder, "song.toml"), Path(folder, "out.wav")
        apart = sum(seconds_taken(source, output, preset=name, bars=5 * SECTION_BARS, bpm=BPM) for name in PRESETS)
        print(f"10 minutes as five presets: {apart:.2f} s of processor time")
        for busy, label in (
            (False, "a song of them in 25 sections"),
            (True, "that song with fills, ramps and variation"),
        ):
            song.write_text(song_text(25, busy=busy))
            seconds = seconds_taken(source, output, song=song)
            print(f"10 minutes as {label}: {seconds:.2f} s, {seconds / apart:.2f} times the presets'")
        for sections in (5, 25, 150):
            song.write_text(song_text(sections, busy=True))
            megabytes = peak_megabytes("render", *filter(None, [path]), "--song", song, "-o", output, "--seed", 1)
            print(f"Peak memory for {sections * 0.4:.0f} minutes: {megabytes:.0f} MB")


def bar_by_bar(song: str, source: bbcut.Break) -> tuple[list[float], list[int], list[tuple[int, str]]]:
    """Each bar's loudness, the attacks that the analysis hears in it, and the bar on which each section starts."""
    arranger, passages = Request(song=song).arranger(source, 1), []
    for visit in arranger.visits():
        passages += visit.passages
        if visit.end >= 4 * SONGS[song]:
            break
    rendering = Rendering(passages)
    samples, rate = np.concatenate(list(rendering.blocks())), rendering.rate
    lines = [round(rendering.frame_at(beat)) for beat in rendering.bar_lines()]
    loudness = [loudness_lufs(samples[start:end], rate) for start, end in pairwise(lines)]
    return (
        loudness,
        np.histogram(attack_frames(samples, rate), lines)[0].tolist(),
        [(int(beat // 4), name) for beat, name in rendering.markers],
    )


def attack_frames(samples: np.ndarray, rate: int) -> np.ndarray:
    """Where the level of the highs jumps by 6 dB within 10 ms, to within 35 dB of the loudest."""
    hop = rate // 200
    edges = np.diff(samples[: len(samples) // hop * hop + 1, 0], append=0)[: len(samples) // hop * hop]
    level = 10 * np.log10((edges.reshape(-1, hop) ** 2).mean(axis=1) + 1e-12)
    rises = np.flatnonzero((level[2:] - level[:-2] > 6) & (level[2:] > level.max() - 35)) + 2
    return rises[np.diff(rises, prepend=-99) > 6] * hop


def form(paths: list[str | None], plot: str | None) -> None:
    sources = [bbcut.load_break(path) for path in paths]
    results = {song: [bar_by_bar(song, source) for source in sources] for song in SONGS}
    for song, runs in results.items():
        print(f"{song}: LUFS and attacks a bar, median (least to most) over {len(runs)} breaks")
        markers = runs[0][2]
        for (start, name), (end, _) in zip(markers, [*markers[1:], (None, "")], strict=True):
            lufs = [np.median(loudness[start:end]) for loudness, _, _ in runs]
            attacks = [np.mean(density[start:end]) for _, density, _ in runs]
            spreads = (f"{np.median(one):6.1f} ({min(one):.1f} to {max(one):.1f})" for one in (lufs, attacks))
            print(f"  {name:14}", *spreads)
    if plot:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(15, 8), layout="constrained")
        for panels, (song, runs) in zip(figure.subplots(2, len(results)).T, results.items(), strict=True):
            for measure, (panel, label) in enumerate(zip(panels, ("LUFS", "attacks a bar"), strict=True)):
                for run in runs:
                    panel.stairs(np.maximum(run[measure], -50), baseline=None, alpha=0.7)
                panel.set_xticks(*zip(*runs[0][2], strict=True), rotation=60)
                panel.set(title=song, ylabel=label)
                panel.grid(axis="x")
        figure.savefig(plot)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=("speed", "form"))
    parser.add_argument("breaks", nargs="*", default=[None])
    parser.add_argument("--plot")
    arguments = parser.parse_args()
    speed(arguments.breaks[0]) if arguments.measure == "speed" else form(arguments.breaks, arguments.plot)
