"""The MIDI 1.0 messages that we use."""

import re

NOTE_OFF = 0x80
NOTE_ON = 0x90
CONTROL_CHANGE = 0xB0
PROGRAM_CHANGE = 0xC0
SYSTEM_EXCLUSIVE = 0xF0
SONG_POSITION = 0xF2
TICK = 0xF8
START = 0xFA
CONTINUE = 0xFB
STOP = 0xFC
ACTIVE_SENSING = 0xFE

# Control change numbers.
DATA_COARSE = 6
FINE_OFFSET = 32  # numbers under 32 have their low seven bits this much higher
DATA_FINE = DATA_COARSE + FINE_OFFSET
DATA_UP = 96
DATA_DOWN = 97
NRPN_FINE = 98
NRPN_COARSE = 99
RPN_FINE = 100
RPN_COARSE = 101
ALL_SOUND_OFF = 120

DRUM_CHANNEL = 9  # General MIDI's channel 10, counted from 0
TICKS_PER_BEAT = 24
TICKS_PER_SIXTEENTH = 6

_PANIC = re.compile(
    rb"[\xb0-\xbf][\x78\x79\x7b-\x7f]."  # All Sound Off, Reset All Controllers, All Notes Off and the four modes
    rb"|\xff"  # System Reset
    rb"|\xf0\x7e.\x09[\x01-\x03]\xf7"  # General MIDI on or off
    rb"|\xf0\x41.\x42\x12\x40\x00\x7f\x00\x41\xf7"  # GS Reset
    rb"|\xf0\x43[\x10-\x1f]\x4c\x00\x00[\x7e\x7f]\x00\xf7",  # XG System On, and its reset
    re.DOTALL,
)


def is_panic(message: bytes) -> bool:
    """Whether it is one of the messages that gear sends to end every note."""
    return bool(_PANIC.fullmatch(message))
