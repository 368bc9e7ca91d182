"""The sound process. It has one thread, which renders a little ahead of the device and never waits for anyone."""

import atexit
import contextlib
import gc
import logging
import math
import os
import threading
import time

from bbcut.control.midi_connection import MidiConnection
from bbcut.control.wiring import Wiring
from bbcut.core.errors import BBCutError
from bbcut.core.polled_pipe import PolledPipe
from bbcut.core.processes import Pipe
from bbcut.live.rig import Ready, Rig
from bbcut.live.server.block_loop import BlockLoop
from bbcut.live.server.devices import audio_devices
from bbcut.live.server.sound_card import SoundCard
from bbcut.live.server.status_sender import StatusSender
from bbcut.sync.source import ClockOptions

_JACK_JITTER_SECONDS = 0.003  # JACK hands MIDI over once a period
_logger = logging.getLogger(__name__)


def main() -> None:
    pipe = PolledPipe(Pipe.to_parent())
    # Runs last, after sounddevice has left the sound server politely, and skips the slow teardown of pyo.
    atexit.register(os._exit, 0)
    with contextlib.ExitStack() as stack:
        try:
            if rig := pipe.receive():
                _run(pipe, rig, stack)
        except BBCutError as error:
            pipe.send(error)
        except Exception as error:
            _logger.exception("the sound process failed")
            pipe.send(BBCutError(f"The sound process failed ({error!r}); check the audio device and try again."))
        deadline = threading.Timer(3, os._exit, [1])  # a device that has gone may never finish closing
        deadline.daemon = True
        pipe.flush(math.inf)
        deadline.start()


def _run(pipe: PolledPipe, rig: Rig, stack: contextlib.ExitStack) -> None:
    devices = audio_devices()  # first, so that under JACK the sound has our plain name
    wiring = Wiring(rig.midi_api, rig.midi_in, rig.clock_in, rig.clock_out, rig.notes_out, rig.program_change)
    midi = MidiConnection(wiring) if wiring.has_ports else None
    if midi:
        stack.callback(midi.close)
    card = SoundCard(rig, devices, listens=rig.input or rig.clock_source.listens)
    options = ClockOptions(rig.clock_in, rig.wait_for_start)
    if midi and "jack" in midi.connect():
        options = options._replace(tick_jitter_seconds=_JACK_JITTER_SECONDS)
    clock = stack.enter_context(contextlib.closing(rig.clock_source(options)))
    block_loop = BlockLoop(rig, card, clock, midi.send if midi else lambda order: None)
    gc.freeze()
    gc.disable()
    card.open()
    stack.callback(card.close)
    controllers = midi.controller_names if midi else ()
    pipe.send(Ready(card.device.name, card.rate, block_loop.latency_seconds, controllers, card.paired_channels))
    sender = StatusSender(pipe, records=rig.records)
    while not pipe.is_closed:
        for messages in [*pipe.poll(), midi.poll() if midi else ()]:
            for message in messages:
                block_loop.take(message)
        card.update()
        if not card.is_hungry:
            card.rest(briefly=pipe.is_busy)
        elif status := block_loop.play():
            sender.send(status)
            if status.finished:
                time.sleep(block_loop.latency_seconds + rig.block_frames / card.rate)
                return
            gc.collect(0)  # only what the last few blocks left, which takes microseconds
            if card.is_hungry:  # catching up; a real-time thread that never sleeps may be killed
                card.rest(briefly=True)
