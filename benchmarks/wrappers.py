"""Whether a loop that ffmpeg saved in each wrapper and codec is read as the same loop, beside libsndfile and ffmpeg.

python -m benchmarks.wrappers LOOP...

The same means as long to within 3 ms, with a correlation over 0.95 and no shifting.
"""

import io
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
import soxr

from bbcut.core.errors import BBCutError
from bbcut.files.reading import read_audio

CODECS = {
    "w64": "pcm_f32le pcm_f64le pcm_s24le pcm_u8",
    "wav": "libvorbis aac libmp3lame ac3 flac adpcm_ms adpcm_ima_wav pcm_s64le",
    "aiff": "pcm_s16le pcm_f32be adpcm_ima_qt",
    "caf": "alac pcm_f32le adpcm_ima_qt pcm_mulaw",
    "m4a": "aac alac",
    "mp4": "aac libmp3lame libopus ac3",
    "mov": "pcm_s16le aac",
    "mkv": "aac libvorbis libmp3lame flac ac3",
    "webm": "libopus libvorbis",
    "avi": "libmp3lame pcm_s16le",
    "flv": "aac",
    "ts": "aac",
    "oga": "flac libvorbis libopus",
    "wma": "wmav2",
    "wv": "wavpack",
    **{name: name for name in ("aac", "ac3", "mp2", "mp3", "tta")},
}


def by_bbcut(path: Path) -> tuple[np.ndarray, int]:
    audio = read_audio(path)
    return audio.samples, audio.rate


def by_libsndfile(path: Path | io.BytesIO) -> tuple[np.ndarray, int]:
    return soundfile.read(path, always_2d=True)


def by_ffmpeg(path: Path) -> tuple[np.ndarray, int]:
    words = ["ffmpeg", "-i", path, "-c:a", "pcm_f32be", "-f", "au", "-"]
    return by_libsndfile(io.BytesIO(subprocess.run(words, capture_output=True).stdout))


def is_same(samples: np.ndarray, rate: int, loop: np.ndarray, own_rate: int) -> bool:
    one, other = soxr.resample(samples.mean(axis=1), rate, own_rate), loop.mean(axis=1)
    shared = min(len(one), len(other))
    return abs(len(one) - len(other)) <= 0.003 * own_rate and np.corrcoef(one[:shared], other[:shared])[0, 1] > 0.95


def main() -> None:
    right, total = Counter[str](), 0
    forms = [(suffix, codec) for suffix, codecs in CODECS.items() for codec in codecs.split()]
    for source in sys.argv[1:]:
        loop = by_libsndfile(Path(source))
        with tempfile.TemporaryDirectory() as folder:
            paths = [Path(folder, f"{codec}.{suffix}") for suffix, codec in forms]
            outputs = [word for path in paths for word in ("-c:a", path.stem, path)]
            subprocess.run(["ffmpeg", "-i", source, *outputs], capture_output=True, check=True)
            for path in paths:
                total += 1
                for read in (by_bbcut, by_libsndfile, by_ffmpeg):
                    try:
                        same = is_same(*read(path), *loop)
                    except (BBCutError, soundfile.SoundFileError):
                        same = False
                    right[read.__name__] += same
                    if read is by_bbcut and not same:
                        print(f"misread: {Path(source).name} as {path.name}", flush=True)
    for name, count in right.items():
        print(f"{name}: {count} of {total} ({len(forms)} forms)")


if __name__ == "__main__":
    main()
