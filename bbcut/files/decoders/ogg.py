"""Ogg. libsndfile reads a cut-off stream as a short one, so the last page is checked first."""

from bbcut.files.audio import Audio, Encoded
from bbcut.files.decoders import libsndfile

_LONGEST_PAGE_BYTES = 1 << 16
_PAGE_HEADER_BYTES = 27


def decode(file: Encoded) -> Audio:
    data = file.data
    if (page := data.rfind(b"OggS\0", max(0, len(data) - _LONGEST_PAGE_BYTES))) >= 0:
        table = page + _PAGE_HEADER_BYTES
        segments = data[table - 1] if table <= len(data) else 0
        if table + segments + sum(data[table : table + segments]) > len(data):
            raise file.damaged()
    return libsndfile.decode(file)
