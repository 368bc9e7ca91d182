"""Finding where Vorbis packets end when they were stored with nothing between them, as ffmpeg stores them in a WAV.

Only a packet's own codes tell its length, so this reads them all, as the Vorbis I specification lays them out, and
keeps none of the values. What makes no sense raises ValueError or LookupError.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

_MAX_ENTRIES = 1 << 17  # in all the codebooks; libvorbis has about a tenth of this
_MAX_CLASSES_A_CODE = 8
_MAX_CHANNELS = 8


class _Book(NamedTuple):
    dimensions: int
    entries: dict[bytes, int]  # by codeword
    lengths: list[int]  # of its codewords, rising


class _Bits:
    """Bits as the digits of a string, lowest first."""

    def __init__(self, data: bytes) -> None:
        self.digits = (np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little") + ord("0")).tobytes()
        self.position = 0

    def number(self, count: int) -> int:
        self.position += count
        if self.position > len(self.digits):
            raise ValueError
        return int(self.digits[self.position - count : self.position][::-1] or b"0", 2)

    def entry(self, book: _Book) -> int:
        for length in book.lengths:
            found = book.entries.get(self.digits[self.position : self.position + length])
            if found is not None:
                self.position += length
                return found
        raise ValueError


class _Floor:
    def __init__(self, bits: _Bits, books: Sequence[_Book]) -> None:
        if bits.number(16) != 1:  # no encoder has written the other type since 2001
            raise ValueError
        partitions = [bits.number(4) for _ in range(bits.number(5))]
        classes = []
        for _ in range(max(partitions, default=-1) + 1):
            dimensions, width = bits.number(3) + 1, bits.number(2)
            master = books[bits.number(8)] if width else None
            numbers = [bits.number(8) for _ in range(1 << width)]
            classes.append((dimensions, width, master, [books[number - 1] if number else None for number in numbers]))
        self._partitions = [classes[number] for number in partitions]
        self._height_bits = (8, 7, 7, 6)[bits.number(2)]
        bits.number(bits.number(4) * sum(partition[0] for partition in self._partitions))

    def skip(self, bits: _Bits) -> bool:
        """Pass over one channel's floor, and say whether the channel sounds."""
        if not bits.number(1):
            return False
        bits.number(2 * self._height_bits)
        for dimensions, width, master, books in self._partitions:
            choices = bits.entry(master) if master else 0
            for place in range(dimensions):
                if book := books[(choices >> place * width) % len(books)]:
                    bits.entry(book)
        return True


class _Residue:
    def __init__(self, bits: _Bits, books: Sequence[_Book]) -> None:
        self._interleaved = bits.number(16) == 2
        self._first, self._last, self._partition = bits.number(24), bits.number(24), bits.number(24) + 1
        count, self._class_book = bits.number(6) + 1, books[bits.number(8)]
        if not 1 <= self._class_book.dimensions <= _MAX_CLASSES_A_CODE:
            raise ValueError
        passes = [bits.number(3) | (bits.number(5) << 3 if bits.number(1) else 0) for _ in range(count)]
        self._books = [[books[bits.number(8)] if used >> n & 1 else None for n in range(8)] for used in passes]

    def skip(self, bits: _Bits, sounding: Sequence[bool], size: int) -> None:
        vectors = sum(sounding)
        if self._interleaved:
            vectors, size = min(vectors, 1), size * len(sounding)
        partitions = (min(self._last, size) - min(self._first, size)) // self._partition if vectors else 0
        together, count = self._class_book.dimensions, len(self._books)
        classes: list[list[int]] = [[] for _ in range(vectors)]
        for turn in range(8):
            for partition in range(partitions):
                if not turn and not partition % together:
                    for vector in classes:
                        digits = bits.entry(self._class_book)
                        vector += [digits // count**place % count for place in reversed(range(together))]
                for vector in classes:
                    if book := self._books[vector[partition]][turn]:
                        for _ in range(math.ceil(self._partition / max(book.dimensions, 1))):
                            bits.entry(book)


class _Mapping:
    def __init__(self, bits: _Bits, channels: int, floors: Sequence[_Floor], residues: Sequence[_Residue]) -> None:
        bits.number(16)
        count, width = bits.number(4) + 1 if bits.number(1) else 1, (channels - 1).bit_length()
        pairs = bits.number(8) + 1 if bits.number(1) else 0
        self._coupled = [(bits.number(width), bits.number(width)) for _ in range(pairs)]
        bits.number(2)
        self._group_of = [bits.number(4) if count > 1 else 0 for _ in range(channels)]
        self._groups = [(floors[bits.number(16) >> 8], residues[bits.number(8)]) for _ in range(count)]

    def skip(self, bits: _Bits, block_frames: int) -> None:
        sounding = [self._groups[group][0].skip(bits) for group in self._group_of]
        for one, other in self._coupled:
            sounding[one] = sounding[other] = sounding[one] or sounding[other]
        for number, (_, residue) in enumerate(self._groups):
            own = [sounds for sounds, group in zip(sounding, self._group_of, strict=True) if group == number]
            residue.skip(bits, own, block_frames // 2)


def split_packets(identity: bytes, setup: bytes, stream: bytes) -> Iterator[tuple[bytes, int]]:
    """Each packet of audio with the frames in its block, given the stream's first and third headers."""
    channels, block_frames = identity[11], (1 << (identity[28] & 15), 1 << (identity[28] >> 4))
    if not 1 <= channels <= _MAX_CHANNELS:
        raise ValueError
    bits = _Bits(setup[7:])
    books = list(_codebooks(bits))
    bits.number(16 * (bits.number(6) + 1))
    floors = [_Floor(bits, books) for _ in range(bits.number(6) + 1)]
    residues = [_Residue(bits, books) for _ in range(bits.number(6) + 1)]
    mappings = [_Mapping(bits, channels, floors, residues) for _ in range(bits.number(6) + 1)]
    modes = [(bits.number(1), mappings[bits.number(40) >> 32]) for _ in range(bits.number(6) + 1)]

    bits, start = _Bits(stream), 0
    while start < len(stream):
        if bits.number(1):
            raise ValueError
        is_long, mapping = modes[bits.number((len(modes) - 1).bit_length())]
        bits.number(2 * is_long)
        mapping.skip(bits, block_frames[is_long])
        stop = (bits.position + 7) // 8
        yield stream[start:stop], block_frames[is_long]
        start, bits.position = stop, 8 * stop


def _codebooks(bits: _Bits) -> Iterator[_Book]:
    total = 0
    for _ in range(bits.number(8) + 1):
        dimensions, count = bits.number(40) >> 24, bits.number(24)
        if (total := total + count) > _MAX_ENTRIES or not dimensions:
            raise ValueError
        lengths: list[int] = []
        if bits.number(1):  # in runs of rising length
            for length in range(bits.number(5) + 1, 33):
                lengths += [length] * bits.number(max(count - len(lengths), 0).bit_length())
        else:
            is_sparse = bits.number(1)
            lengths = [bits.number(5) + 1 if not is_sparse or bits.number(1) else 0 for _ in range(count)]
        if table := bits.number(4):
            width = (bits.number(69) >> 64 & 15) + 1
            bits.position += width * (int(count ** (1 / dimensions) + 1e-6) if table == 1 else count * dimensions)
        yield _Book(dimensions, _codewords(lengths), sorted(set(lengths) - {0}))


def _codewords(lengths: Sequence[int]) -> dict[bytes, int]:
    """Each entry in turn takes the lowest codeword of its length that is still free."""
    free, entries = {0: b""}, {}
    for entry, length in enumerate(lengths):
        if length:
            word = free.pop(max(depth for depth in free if depth <= length))
            while len(word) < length:
                free[len(word) + 1] = word + b"1"
                word += b"0"
            entries[word] = entry
    return entries
