"""What the MIDI process is told, and what it tells."""

from typing import NamedTuple

MidiOrder = list[tuple[float, str, bytes]]  # the deadline by `time.perf_counter`, "clock" or "notes", and the message
LOST = b""  # in place of a message: the controller has been unplugged


class Wiring(NamedTuple):
    """The ports to open, each by part of its name."""

    api: str | None = None
    controllers: tuple[str, ...] = ()
    clock_in: str | None = None
    clock_out: str | None = None
    notes_out: str | None = None
    program_change: bool = True  # or else they are dropped

    @property
    def has_ports(self) -> bool:
        """Whether there is anything for a MIDI process to do."""
        return any((self.controllers, self.clock_in, self.clock_out, self.notes_out))


class Found(NamedTuple):
    """The port that a part of a name was taken to mean."""

    api: str
    name: str


class Opened(NamedTuple):
    """The answer to a `Wiring`."""

    found: dict[tuple[str, str], Found]  # by direction and part
    controller_names: tuple[str, ...]  # each port once


class Display(NamedTuple):
    """All that a controller should show. Only what differs from the last one is sent to it."""

    controller: int
    ports: tuple[str, ...]  # as in its map, to find its output
    skip_ports: tuple[str, ...]
    on_open: tuple[bytes, ...]
    on_close: tuple[bytes, ...]
    lights: tuple[bytes, ...]  # a note or control change for each


class Heard(NamedTuple):
    """A message that came in."""

    seconds: float  # by `time.perf_counter`, which all processes share
    role: str  # "controller" or "clock"
    message: bytes
    controller: int = 0  # its place in `Opened.controller_names`


class News(NamedTuple):
    """Any of these may be empty."""

    heard: list[Heard]
    notices: list[str]
    lateness_seconds: list[float]  # of each tick sent
