"""DWOP, the lossless codec inside REX2 files, written from the description in VelociLoops' docs/format.md.

Each sample is sent as one of its differences, of order 0 to 4: whichever has lately been smallest. The difference is
Golomb-coded with a step that follows that size. All values are doubled, and stereo is left, then right minus left.
"""

from array import array
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

_FIRST_AVERAGE = 2560
_ZEROS_A_STEP = 7  # after this many in a prefix, the step grows fourfold
_MAX_ZEROS = 16 * _ZEROS_A_STEP  # enough to pass 32 bits
_WORD = 0xFFFFFFFF


def decode_dwop(stream: bytes, frames: int, channels: int) -> NDArray[np.int32]:
    """Whole-number samples shaped (frames, channels). Raises ValueError if the stream does not hold them."""
    # As text, a prefix is one `index` and a field one `int`: several times quicker than shifting bits in Python.
    bits = (np.unpackbits(np.frombuffer(stream, np.uint8)) + ord("0")).tobytes()
    doubled = array("i")
    readers = [_channel(bits, doubled) for _ in range(channels)]
    position = sum(next(reader) for reader in readers)
    read_first, read_second = readers[0].send, readers[-1].send
    try:
        for _ in range(frames):
            position = read_first(position)
            if channels == 2:
                position = read_second(position)
    except (OverflowError, IndexError):
        raise ValueError from None
    return np.cumsum(np.array(doubled, np.int32).reshape(frames, channels), axis=1, dtype=np.int32) >> 1


def _channel(bits: bytes, doubled: array) -> Generator[int, int, None]:
    """Is sent the position of a sample's code, appends the sample to `doubled`, and yields where the code ended."""
    d0 = d1 = d2 = d3 = d4 = 0  # the last sample and its differences
    a0 = a1 = a2 = a3 = a4 = _FIRST_AVERAGE  # 32 times the running mean of each one's size
    append, index, position = doubled.append, bits.index, 0
    while True:
        position = yield position
        least = a0 if a0 <= a1 else a1
        if a2 < least:
            least = a2
        if a3 < least:
            least = a3
        if a4 < least:
            least = a4

        step = (least * 3 + 36) >> 7
        start = index(49, position, position + _MAX_ZEROS) + 1  # 49 is the digit 1
        zeros, code = start - position - 1, 0
        while zeros >= _ZEROS_A_STEP:
            code, step, zeros = code + _ZEROS_A_STEP * step, step << 2, zeros - _ZEROS_A_STEP
        # The remainder is in truncated binary: small ones take one bit fewer than the rest.
        width = step.bit_length()
        position = start + width - 1
        remainder = int(bits[start:position], 2) if width > 1 else 0
        if remainder >= (short := (1 << width) - step):
            remainder += remainder - short + bits[position] - 48
            position += 1
        code += zeros * step + remainder
        value = ~code if code & 1 else code

        # Orders below the one that was sent are its running sums, and those above are its differences.
        if least == a0:
            n1 = value - d0
        elif least == a1:
            n1 = value
        elif least == a2:
            n1 = d1 + value
        elif least == a3:
            n1 = d1 + d2 + value
        else:
            n1 = d1 + d2 + d3 + value
        n2 = n1 - d1
        n3 = n2 - d2
        d4 = n3 - d3
        d0 += n1
        d1, d2, d3 = n1, n2, n3
        append(d0)

        a0 += (d0 if d0 >= 0 else ~d0) - (a0 >> 5)
        a1 += (d1 if d1 >= 0 else ~d1) - (a1 >> 5)
        a2 += (d2 if d2 >= 0 else ~d2) - (a2 >> 5)
        a3 = (a3 + (d3 if d3 >= 0 else ~d3) - (a3 >> 5)) & _WORD  # loud 24-bit noise overflows, as in the encoder
        a4 = (a4 + (d4 if d4 >= 0 else ~d4) - (a4 >> 5)) & _WORD
