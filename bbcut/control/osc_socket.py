"""OSC over UDP: addresses, and reading packets that anyone may have sent."""

import contextlib
import re
import socket
import struct
import time
from typing import NamedTuple

from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.osc_packet import OscPacket

from bbcut.core.errors import BBCutError, brief
from bbcut.core.storage import reason

LOOPBACK = "127.0.0.1"
MAX_PACKET_BYTES = 8192
_SENDER_BYTES_PER_SECOND = 100_000  # about a thousand messages
_ALL_BYTES_PER_SECOND = 250_000
_PACKET_COST_BYTES = 64  # added to each packet's size, so that small ones are not free
_MOST_SENDERS = 256
_MOST_NESTING = 8
_BUNDLE_HEAD_BYTES = 16
_HOST_AND_PORT = re.compile(r"(?:\[(?P<bracketed>[^\]]+)\]:|(?P<host>[^:\s]+):)?(?P<port>[0-9]{1,5})")
_MESSAGE_HEAD = re.compile(rb"/[^\0]*\0{1,4}(?:,[ihfdsTFN\[\]]*\0|\Z)")

Argument = bool | int | float | str


class Message(NamedTuple):
    """One OSC message."""

    address: str
    arguments: list[object]
    seconds: float | None = None  # its time tag by `time.perf_counter`, if that is still to come


class Budget:
    """Allows so much a second, and so much at once."""

    def __init__(self, per_second: float, at_once: float) -> None:
        self._per_second, self._at_once = per_second, at_once
        self._left, self._asked = at_once, time.perf_counter()

    def allows(self, cost: float = 1) -> bool:
        """If it does, the cost is taken."""
        now = time.perf_counter()
        self._left = min(self._left + (now - self._asked) * self._per_second, self._at_once)
        self._asked = now
        if cost > self._left:
            return False
        self._left -= cost
        return True


def host_and_port(given: str | int, flag: str) -> tuple[str, int]:
    """From `[HOST:]PORT`. With no host it is loopback."""
    found = _HOST_AND_PORT.fullmatch(str(given).strip())
    if not found or not 1 <= int(found["port"]) <= 65535:
        raise BBCutError(f"{flag} cannot be {brief(given)}; give a port from 1 to 65535, or HOST:PORT.")
    return found["bracketed"] or found["host"] or LOOPBACK, int(found["port"])


def _udp_socket(given: str | int, flag: str) -> tuple[socket.socket, tuple[str, int]]:
    host, port = host_and_port(given, flag)
    try:
        choices = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        family, kind, _, _, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)  # most OSC is IPv4
        return socket.socket(family, kind), (str(address[0]), port)
    except (OSError, UnicodeError):
        raise BBCutError(f"The host {brief(host)} of {flag} cannot be found; check its name or address.") from None


class OscInput:
    """A listening socket. `dropped` counts packets that were not OSC, or were part of a flood."""

    def __init__(self, given: str | int) -> None:
        self.dropped = 0
        self._socket, self.address = _udp_socket(given, "--osc")
        self._budget = Budget(_ALL_BYTES_PER_SECOND, _ALL_BYTES_PER_SECOND)
        self._senders: dict[object, Budget] = {}  # so that one's flood leaves room for the others
        try:
            self._socket.bind(self.address)
        except OSError as error:
            self._socket.close()
            raise BBCutError(
                f"Cannot listen for OSC on {given} ({reason(error)}); choose another port, or check the host."
            ) from None

    def hears(self, output: "OscOutput") -> bool:
        """Whether what an output sends would come back in here."""
        (host, port), (own_host, own_port) = output.address, self.address
        return port == own_port and (host == own_host or (own_host in ("0.0.0.0", "::") and host in (LOOPBACK, "::1")))

    def receive(self, patience_seconds: float) -> list[Message]:
        """The messages of the next packet. Empty if none came, or it was dropped."""
        try:
            self._socket.settimeout(patience_seconds)
            packet, sender = self._socket.recvfrom(1 << 16)
        except OSError:
            return []
        if sender not in self._senders:
            if len(self._senders) >= _MOST_SENDERS:
                del self._senders[next(iter(self._senders))]
            self._senders[sender] = Budget(_SENDER_BYTES_PER_SECOND, _SENDER_BYTES_PER_SECOND)
        cost = len(packet) + _PACKET_COST_BYTES
        is_allowed = len(packet) <= MAX_PACKET_BYTES and self._senders[sender].allows(cost)
        messages = parse_packet(packet) if is_allowed and self._budget.allows(cost) else None
        if messages is None:
            self.dropped += 1
        return messages or []

    def close(self) -> None:
        """Frees the port."""
        self._socket.close()


class OscOutput:
    """Sends to one address, and never waits or fails: nobody need be listening."""

    def __init__(self, given: str | int) -> None:
        self._socket, self.address = _udp_socket(given, "--osc-out")
        self._socket.setblocking(False)

    def send(self, address: str, *arguments: Argument) -> None:
        """Floats go in 32 bits, which every receiver reads."""
        builder = OscMessageBuilder(address)
        for argument in arguments:
            if isinstance(argument, str):
                argument = argument.replace("\0", "").encode(errors="replace").decode()  # a file's name may be neither
            builder.add_arg(int(argument) if isinstance(argument, bool) else argument)
        with contextlib.suppress(OSError):
            self._socket.sendto(builder.build().dgram, self.address)

    def close(self) -> None:
        """Frees the socket."""
        self._socket.close()


def parse_packet(packet: bytes) -> list[Message] | None:
    """None if it is not OSC that we can use."""
    if not _is_well_framed(packet, _MOST_NESTING):
        return None
    try:
        timed = OscPacket(packet).messages
    except Exception:  # python-osc lets several kinds of error out
        return None
    wall, now = time.time(), time.perf_counter()
    return [
        Message(message.address, message.params, now + tag - wall if tag > wall else None) for tag, message in timed
    ]


def _is_well_framed(packet: bytes, nesting: int) -> bool:
    """python-osc never returns from an element of negative size, and writes to the terminal about a strange type."""
    if not packet.startswith(b"#bundle\0"):
        return bool(_MESSAGE_HEAD.match(packet))
    place = _BUNDLE_HEAD_BYTES
    while nesting and place + 4 <= len(packet):
        (size,) = struct.unpack_from(">I", packet, place)
        place += 4 + size
        if place > len(packet) or not _is_well_framed(packet[place - size : place], nesting - 1):
            return False
    return place == len(packet)
