"""Walking the chunks of a WAV or an AIFF. No size is trusted: one that leads nowhere is put right by looking."""

import re
import struct
from collections.abc import Mapping
from typing import NamedTuple

from bbcut.files.audio import Encoded
from bbcut.files.decoders import pcm
from bbcut.files.decoders.stray_tags import after_tags, before_end_tags

MAX_CHUNKS = 10_000
MAX_CHUNK_BYTES = 1 << 20  # of those we read: room for 40,000 markers

# A program writing to a pipe cannot go back to fill in the size, so it leaves a huge one: sox's start here.
_UNKNOWN_SIZE = 0x7F000000
_SLACK_BYTES = 64  # programs count a pad byte, a chunk's header or a field that they never write
_SLACK_SHARE = 0.001
_MOST_SEARCHES = 16
_NAME = re.compile(rb"[ -~]{4}")
_KNOWN_NAME = re.compile(
    rb"fmt |data|fact|cue |smpl|acid|inst|bext|iXML|LIST|JUNK|junk|PAD |_PMX|id3 |ID3[ \2-\4]"
    rb"|COMM|SSND|MARK|INST|APPL|ANNO|NAME|AUTH|COMT|basc|trns|cate"
)


class Chunks(NamedTuple):
    bodies: Mapping[bytes, list[bytes]]  # of all but the audio's chunk, in order
    start: int  # of the body of the audio's chunk; 0 if there is none
    stated_stop: int  # where its size says that it ends
    room_stop: int  # where the next chunk, a tag or the end of the file really is

    def body(self, name: bytes) -> bytes:
        """The first chunk of a name, or nothing."""
        return self.bodies.get(name, [b""])[0]

    def stop(self, file: Encoded, layout: pcm.Layout | None, *, promised: bool) -> int:
        """Where the audio ends. `promised` says that the file's outer size reaches past the stated end."""
        if self.stated_stop >= self.room_stop:
            return self.room_stop
        beyond = file.data[self.stated_stop : min(self.room_stop, self.stated_stop + MAX_CHUNK_BYTES)]
        if self.stated_stop == self.start:  # a recorder that never finished
            return self.room_stop
        if layout and len(beyond) < layout.frame_bytes:  # it completes the last frame, or is dropped
            return self.room_stop
        if layout is None or not beyond.strip(beyond[:1]):  # filling
            return self.stated_stop
        is_audio = promised or pcm.carries_on(file, layout, self.start, self.stated_stop, self.room_stop)
        return self.room_stop if is_audio else self.stated_stop


def read_chunks(file: Encoded, order: str, audio_name: bytes) -> Chunks:
    """The chunks after the file's first twelve bytes. Refuses a file that lacks more than a trifle of its audio."""
    data, end = file.data, before_end_tags(file.data)
    bodies: dict[bytes, list[bytes]] = {}
    audio, position, searches = (0, 0, 0), 12, 0
    for _ in range(MAX_CHUNKS):
        if (position := after_tags(data, position)) + 8 > end:
            break
        name, size = struct.unpack_from(order + "4sI", data, position)
        start, is_audio = position + 8, name == audio_name and not audio[0]
        if is_audio and size == 0xFFFFFFFF and len(sizes := bodies.get(b"ds64", [b""])[0]) >= 16:
            size = struct.unpack_from("<Q", sizes, 8)[0] or size
        following = _chunk_at(file, order, start + size, end)
        if following is None or (is_audio and following == end):  # which may count the chunks after it
            searches += 1
            nearby = start if size >= _UNKNOWN_SIZE else min(start + size, end) - _slack(start, size)
            following = (
                _next_chunk(file, order, max(start, nearby), end, b"" if is_audio or audio[0] else audio_name)
                if searches < _MOST_SEARCHES
                else end
            )
        if is_audio:
            audio = (start, start + size, following)
            if start + size - len(data) > _slack(start, size) and size < _UNKNOWN_SIZE:
                raise file.cut_off((start + size - len(data)) / size)
        elif size <= MAX_CHUNK_BYTES:
            bodies.setdefault(name, []).append(data[start : start + size])
        position = following
    return Chunks(bodies, *audio)


def _slack(start: int, size: int) -> int:
    """How far out a size may be. Some programs write the whole file's there."""
    return start + _SLACK_BYTES + int(size * _SLACK_SHARE)


def _chunk_at(file: Encoded, order: str, stop: int, end: int) -> int | None:
    """Where the chunk after one that stops at `stop` is, if the size was right. Not every program pads an odd one."""
    for place in (stop + stop % 2, stop, stop + 1):
        header = file.data[place : place + 8]
        if place == end or (place < end and after_tags(file.data, place) > place):
            return place
        if len(header) == 8 and _NAME.match(header):
            fits = place + 8 + struct.unpack_from(order + "I", header, 4)[0] <= end
            if fits or _KNOWN_NAME.match(header):
                return place
    return None


def _next_chunk(file: Encoded, order: str, first: int, end: int, awaited: bytes) -> int:
    """The first place from `first` on with the `awaited` name, or a known one and a size that is right; or the end."""
    position = first
    for _ in range(MAX_CHUNKS):
        found = _KNOWN_NAME.search(file.data, position, end - 4)
        if not found:
            break
        place = found.start()
        stop = place + 8 + struct.unpack_from(order + "I", file.data, place + 4)[0]
        is_tag = place < after_tags(file.data, place) <= end
        if found[0] == awaited or is_tag or abs(stop - end) < 8 or _chunk_at(file, order, stop, end):
            return place
        position = place + 1
    return end
