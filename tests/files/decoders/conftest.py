"""Files of each kind, made from the formats' descriptions."""

import struct
from types import SimpleNamespace

import numpy as np
import pytest

from bbcut.files.reading import read_audio


def chunk(name, body, order=">"):
    return struct.pack(order + "4sI", name, len(body)) + body + bytes(len(body) % 2)


def aiff(numbers, *extra, rate=44100):
    common = struct.pack(">hIhHQ", numbers.shape[1], len(numbers), 16, 16382 + 16, rate << 48)
    sound = chunk(b"SSND", bytes(8) + numbers.astype(">i2").tobytes())
    return chunk(b"FORM", b"AIFF" + chunk(b"COMM", common) + sound + b"".join(extra))


def caf(numbers, tags=None):
    parts = [(b"desc", struct.pack(">d4s5I", 44100, b"lpcm", 2, 4, 1, 2, 16))]
    if tags:
        words = b"".join(word.encode() + b"\0" for pair in tags.items() for word in pair)
        parts.append(
            (b"uuid", bytes.fromhex("29819273b5bf4aefb78d62d1ef90bb2c") + struct.pack(">I", len(tags)) + words)
        )
    parts += [(b"uuid", bytes(40)), (b"data", bytes(4) + numbers.astype("<i2").tobytes())]
    return b"caff\0\1\0\0" + b"".join(struct.pack(">4sq", name, len(body)) + body for name, body in parts)


def w64(floats):
    guid = bytes.fromhex("f3acd3118cd100c04f8edb8a")
    form = struct.pack("<HHIIHHHHII12x", 0xFFFE, 2, 44100, 8 * 44100, 8, 32, 22, 32, 3, 3)
    body = b"wave" + guid
    for name, content in ((b"fmt ", form), (b"junk", b"odd"), (b"data", floats.astype("<f4").tobytes())):
        body += name + guid + struct.pack("<Q", 24 + len(content)) + content + bytes(-len(content) % 8)
    return b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000") + struct.pack("<Q", 24 + len(body)) + body


def bare_vorbis(ogg):
    """A WAV of an Ogg's packets, with its three headers in the format chunk."""
    packets, position = [b""], 0
    while position < len(ogg):
        sizes = ogg[position + 27 :][: ogg[position + 26]]
        position += 27 + len(sizes)
        for size in sizes:
            packets[-1] += ogg[position : position + size]
            position += size
            packets += [b""] * (size < 255)
    headers = bytes([2, len(packets[0]), len(packets[1])]) + b"".join(packets[:3])
    form = struct.pack("<HHIIHHH", 0x566F, packets[0][11], 44100, 0, 4, 16, len(headers)) + headers
    return chunk(b"RIFF", b"WAVE" + chunk(b"fmt ", form, "<") + chunk(b"data", b"".join(packets[3:]), "<"), "<")


def dwop(numbers):
    """An encoder that follows the description step by step, with none of the decoder's short cuts."""
    coded = 2 * np.diff(numbers.astype(np.int64), axis=1, prepend=0)
    history, averages, bits = [[0] * 5, [0] * 5], [[2560] * 5, [2560] * 5], []
    for frame in coded.tolist():
        for channel, sample in enumerate(frame):
            differences = [sample]
            for earlier in history[channel][:4]:
                differences.append(differences[-1] - earlier)
            least = min(averages[channel])
            residual = differences[averages[channel].index(least)]
            code, step, zeros = (residual if residual >= 0 else -residual - 1), (least * 3 + 36) >> 7, 0
            while code >= step:
                code, zeros = code - step, zeros + 1
                step <<= 2 * (zeros % 7 == 0)
            threshold, width = (1 << step.bit_length()) - step, step.bit_length() - 1
            if code >= threshold:
                code, width = code + threshold, width + 1
            bits.append("0" * zeros + f"{1 << width | code:b}")
            history[channel] = differences
            averages[channel] = [
                (average + (value ^ value >> 63) - (average >> 5)) % 2**32
                for average, value in zip(averages[channel], differences, strict=True)
            ]
    text = "".join(bits)
    return int(text + "0" * (-len(text) % 32), 2).to_bytes((len(text) + 31) // 32 * 4)


def rex2(numbers, slices, *, bpm, bars=1, beats=0, metre=(4, 4), loop=None, bits=16, rate=8000):
    """`slices` are (start, length, strength, flags)."""
    general = struct.pack(">IH4B3HI2B", len(slices), bars, beats, *metre, 78, 0, 1000, 0, round(1000 * bpm), 1, 1)
    info = struct.pack(">BB4I", numbers.shape[1], {16: 3, 24: 5}[bits], rate, len(numbers), *(loop or (0, 0)))
    listed = chunk(b"CAT ", b"SLCL" + b"".join(chunk(b"SLCE", struct.pack(">IIHB", *one)) for one in slices))
    head = chunk(b"HEAD", bytes.fromhex("490cf18dbc02") + bytes(23))
    parts = head, chunk(b"GLOB", general), listed, chunk(b"SINF", info), chunk(b"SDAT", dwop(numbers))
    return chunk(b"CAT ", b"REX2" + b"".join(parts))


def rex(numbers, slices, bpm, ticks=3840):
    """`slices` are (start, length, tick)."""
    body = struct.pack(">6xIHI", ticks, len(slices), 1000 * bpm).ljust(0x3F8, b"\0")
    return aiff(numbers, chunk(b"APPL", b"REX " + body + b"".join(struct.pack(">III", *one) for one in slices)))


def rcy(numbers, markers, bpm, loop):
    """`markers` are (flags, start, strength)."""
    body = struct.pack(">6xBBBxI6xH", 3, 4, 1, 1000 * bpm, 760).ljust(0x9E, b"\0") + struct.pack(">H", len(markers))
    body += b"".join(struct.pack(">BIxH", *one) for one in markers)
    ends = chunk(b"MARK", struct.pack(">H" + 2 * "HI2x", 2, 1, loop[0], 2, loop[1]))
    return aiff(numbers, ends, chunk(b"INST", struct.pack(">8x3H6x", 0, 1, 2)), chunk(b"APPL", b"ReCy" + body))


@pytest.fixture(scope="session")
def make():
    return SimpleNamespace(
        chunk=chunk, aiff=aiff, caf=caf, w64=w64, bare_vorbis=bare_vorbis, rex2=rex2, rex=rex, rcy=rcy
    )


@pytest.fixture(scope="session")
def numbers(demo):
    """The demo break's first two seconds at 16 bits."""
    return np.round(demo.samples[:88200] * 32000).astype(np.int16)


@pytest.fixture
def read(tmp_path):
    """Reads bytes as a file with no suffix."""

    def from_bytes(data):
        (tmp_path / "sound").write_bytes(data)
        return read_audio(tmp_path / "sound", min_seconds=0)

    return from_bytes
