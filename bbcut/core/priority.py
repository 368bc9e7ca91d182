"""Real-time priority for a thread that has deadlines."""

import contextlib
import ctypes
import os
import sys

# JACK runs its clients' callbacks at 5 unless told otherwise, and they must come before us.
DEVICE_LEVEL, MIDI_LEVEL, RENDER_LEVEL = 5, 4, 3
_USER_INTERACTIVE = 0x21  # macOS's highest class of service
_ALREADY_IN_TASK = 1552  # Windows' answer to a thread that asks twice


def raise_priority(level: int = MIDI_LEVEL) -> bool:
    """Put the calling thread ahead of ordinary ones. False if that is not allowed, and it got what it could.

    On Linux, threads and processes that it starts later inherit this. On Windows it also makes this process's timers
    tick every millisecond, in place of every 15.6.
    """
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(1)
        scheduler = ctypes.WinDLL("avrt", use_last_error=True)
        task = scheduler.AvSetMmThreadCharacteristicsW("Pro Audio", ctypes.byref(ctypes.c_ulong()))
        return bool(task) or ctypes.get_last_error() == _ALREADY_IN_TASK
    if sys.platform == "darwin":
        return not ctypes.CDLL(None).pthread_set_qos_class_self_np(_USER_INTERACTIVE, 0)
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(level))
    except OSError:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, 0, -10)
        return False
    return True
