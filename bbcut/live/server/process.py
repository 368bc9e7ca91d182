"""The sound process. It owns the device, and runs no generator, script, analysis or screen."""

import atexit
import contextlib
import gc
import math
import os
import queue
import sys
import threading
import time
from collections import deque
from typing import Any

from bbcut.control.midi_connection import MidiConnection
from bbcut.control.midi_process import Wiring
from bbcut.core.errors import BBCutError
from bbcut.core.polled_pipe import PolledPipe
from bbcut.core.processes import Pipe
from bbcut.live.rig import Ready, Rig
from bbcut.live.server.block_loop import BlockLoop, Message
from bbcut.live.server.devices import find_device, load_sounddevice
from bbcut.live.server.status_sender import StatusSender
from bbcut.sync.source import ClockOptions

_WAIT_SECONDS = 0.001
_SILENT_DEVICE_SECONDS = 8
_JACK_JITTER_SECONDS = 0.003  # JACK hands MIDI over once a period


def main() -> None:
    pipe = PolledPipe(Pipe.to_parent())
    # Runs last, after sounddevice has left the sound server politely, and skips the slow teardown of pyo.
    atexit.register(os._exit, 0)
    sys.setswitchinterval(0.0002)  # no other thread may keep the callback waiting for longer
    with contextlib.suppress(AttributeError, OSError):
        os.nice(-10)
    with contextlib.ExitStack() as stack:
        try:
            _run(pipe, pipe.receive(), stack)
        except BBCutError as error:
            pipe.send(error)
        except Exception as error:
            pipe.send(BBCutError(f"The sound process failed ({error!r}); check the audio device and try again."))
        pipe.flush(math.inf)
        deadline = threading.Timer(3, os._exit, [1])  # a device that has gone may never finish closing
        deadline.daemon = True
        deadline.start()


def _run(pipe: PolledPipe, rig: Rig, stack: contextlib.ExitStack) -> None:
    wiring = Wiring(
        api=rig.midi_api,
        controllers=rig.midi_in,
        clock_in=rig.clock_in,
        clock_out=rig.clock_out,
        notes_out=rig.notes_out,
    )
    inbox: deque[list[Message]] = deque()
    midi = (
        MidiConnection(wiring, lambda news: inbox.append([news]))
        if (rig.midi_in or rig.clock_in or rig.clock_out or rig.notes_out)
        else None
    )
    if midi:
        stack.callback(midi.close)
    _, device = find_device(rig.device, "output")
    rate = rig.rate or round(device["default_samplerate"])
    options = ClockOptions(rig.clock_in)
    if midi and "jack" in midi.connect():
        options = options._replace(tick_jitter_seconds=_JACK_JITTER_SECONDS)
    block_loop = BlockLoop(rig, rate, rig.clock_source(options), midi.send if midi else lambda order: None)
    block_loop.inbox = inbox
    gc.freeze()  # so that a collection has next to nothing to look through
    stream, latency_seconds = _open_stream(rig, device, rate, block_loop)
    stack.callback(stream.close)
    stack.callback(stream.stop)
    pipe.send(Ready(device["name"], rate, latency_seconds))

    sender = StatusSender(pipe, records=rig.records)
    silent_passes = 0  # counted, not timed: a machine that sleeps has not lost its device
    while not pipe.is_closed:
        inbox.extend(pipe.poll())
        try:
            status = block_loop.statuses.get(timeout=_WAIT_SECONDS)
        except queue.Empty:
            silent_passes += 1
            if silent_passes * _WAIT_SECONDS < _SILENT_DEVICE_SECONDS:
                continue
            raise BBCutError(
                f"{device['name']} has stopped taking sound; check that it is connected, and play again."
            ) from None
        silent_passes = 0
        sender.send(status)
        if status.finished:
            time.sleep(latency_seconds)
            return


def _open_stream(rig: Rig, device: dict[str, Any], rate: int, block_loop: BlockLoop) -> tuple[Any, float]:
    sounddevice = load_sounddevice()
    stated = (0.0, 0.0)

    def both(heard: Any, out: Any, frames: int, times: Any, status: Any) -> None:
        now, into, out_of = times.currentTime, times.inputBufferAdcTime, times.outputBufferDacTime
        # Some drivers leave these times at zero.
        latencies = (now - into if now and into else stated[0], out_of - now if now and out_of else stated[1])
        block_loop.play(out, heard, latencies, status.output_underflow)

    settings = {
        "samplerate": rate,
        "blocksize": rig.block_frames,
        "dtype": "float32",
        "latency": max(device["default_low_output_latency"], 3 * rig.block_frames / rate),
        "dither_off": True,
    }
    channels = min(device["max_output_channels"], 2)
    try:
        if rig.clock_source.listens:
            index, source = find_device(
                rig.input_device or (rig.device if device["max_input_channels"] else None), "input"
            )
            inputs = min(source["max_input_channels"], 2)
            stream = sounddevice.Stream(
                device=(index, device["index"]), channels=(inputs, channels), callback=both, **settings
            )
            stated = stream.latency
        else:
            stream = sounddevice.OutputStream(
                device=device["index"], channels=channels, callback=lambda *block: both(None, *block), **settings
            )
            stated = (0.0, stream.latency)
        stream.start()
    except sounddevice.PortAudioError as error:
        raise BBCutError(
            f"Cannot play through {device['name']} at {rate} Hz ({error.args[0]}); "
            "close what is using it, or choose another --device or --rate."
        ) from None
    return stream, stated[1]
