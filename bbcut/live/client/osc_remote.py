"""Plays a set by OSC."""

import contextlib
import heapq
import logging
import threading
import time
from itertools import count

from bbcut.control.osc_requests import PREFIX, Refresh, Request, Setting, requests_in, resolved
from bbcut.control.osc_socket import Budget, Message, OscInput, OscOutput
from bbcut.core.actions import ACTIONS, Pad
from bbcut.core.errors import BBCutError, brief, printable, sentence
from bbcut.live.client.live_set import LiveSet, needs_a_scene
from bbcut.live.client.osc_reporter import OscReporter
from bbcut.live.client.pad_requests import PadRequests
from bbcut.live.status import Status

_LEAD_SECONDS = 0.1  # a timed message goes to the sound process this long before its block is made
_SCENE_LEAD_SECONDS = 0.6  # and one that needs a new scene is prepared this long before
_MOST_SECONDS_AHEAD = 60
_MOST_WAITING = 4096  # for their time tags
_MOST_SETTINGS = 256  # of different keys, waiting to be applied
_MOST_JOBS = 8  # slow requests that the set has yet to answer
_MOST_HELD = 128
_IDLE_SECONDS = 0.02
_SETTINGS_GAP_SECONDS = 0.002  # leaves the interpreter to the threads that make the cuts

_logger = logging.getLogger(__name__)


class OscRemote:
    """Takes its sockets at once, so that a port in use is told before anything plays. With neither it does nothing."""

    _live_set: LiveSet
    _requests: PadRequests

    def __init__(self, listen: str | int | None, send: str | int | None) -> None:
        self._input: OscInput | None = None
        self._output: OscOutput | None = None
        self._reporter: OscReporter | None = None
        self._taken = self._refused = 0
        self._waiting: list[tuple[float, int, float, Request]] = []  # when to answer each, and its time tag
        self._serial = count()  # keeps the requests of one time in order
        self._settings: dict[tuple[str, float | None], Setting] = {}  # by key and time: only a fader's last matters
        self._settings_changed = threading.Condition()
        self._held: set[Pad] = set()
        self._jobs_sent = self._jobs_done = 0
        self._pad_budget, self._slow_budget, self._complaints = Budget(200, 64), Budget(10, 20), Budget(0.2, 3)
        self._closed = threading.Event()
        self._threads: list[threading.Thread] = []
        try:
            self._output = None if send is None else OscOutput(send)
            self._input = None if listen is None else OscInput(listen)
            if self._input and self._output and self._input.hears(self._output):
                raise BBCutError("--osc-out would send to --osc itself; give it the port of the program that listens.")
        except BBCutError:
            self.close()
            raise

    @property
    def dropped(self) -> int:
        """The packets and messages that were rubbish, refused, or part of a flood."""
        return self._refused + (self._input.dropped if self._input else 0)

    @property
    def badge(self) -> str:
        """For the screen."""
        if not self._input:
            return ""
        return f"OSC {self._taken}" + (f", {self.dropped} dropped" if self.dropped else "")

    def start(self, live_set: LiveSet, requests: PadRequests) -> None:
        """Once the music has begun."""
        self._live_set, self._requests = live_set, requests
        if self._output:
            self._reporter = OscReporter(live_set, self._output)
            self._threads.append(threading.Thread(target=self._reporter.run, args=[self._closed], daemon=True))
        if self._input:
            _logger.info("Listening for OSC on %s, port %d", *self._input.address)
            self._threads.append(threading.Thread(target=self._listen, args=[self._input], daemon=True))
            threading.Thread(target=self._apply_settings, daemon=True).start()
        for thread in self._threads:
            thread.start()

    def hear(self, status: Status) -> None:
        """Nothing is needed from a status but what the set keeps of it."""

    def close(self) -> None:
        """Frees the port."""
        self._closed.set()
        for thread in self._threads:
            thread.join(1)
        if self._input:
            self._input.close()
        if self._output:
            self._output.close()

    def _listen(self, source: OscInput) -> None:
        while not self._closed.is_set():
            for message in source.receive(_IDLE_SECONDS):
                try:
                    self._take(message)
                except Exception as error:
                    self._refuse(message.address, error)
            horizon = time.perf_counter() + self._live_set.ready.latency_seconds
            while self._waiting and self._waiting[0][0] < horizon:
                _, _, seconds, request = heapq.heappop(self._waiting)
                self._answer(request, seconds)

    def _take(self, message: Message) -> None:
        requests = requests_in(message)
        if message.seconds is None:
            for request in requests:
                self._answer(request, None)
        elif message.seconds > time.perf_counter() + _MOST_SECONDS_AHEAD:
            raise BBCutError(f"Its time tag is over {_MOST_SECONDS_AHEAD} s ahead; set both machines' clocks.")
        elif len(self._waiting) >= _MOST_WAITING:
            raise BBCutError(f"{_MOST_WAITING} messages are waiting for their time; send them later.")
        else:
            for request in requests:
                due = message.seconds - (_SCENE_LEAD_SECONDS if _is_quantised(request) else _LEAD_SECONDS)
                heapq.heappush(self._waiting, (due, next(self._serial), message.seconds, request))
        self._taken += 1

    def _answer(self, request: Request, seconds: float | None) -> None:
        if isinstance(request, Pad):
            is_allowed = self._press(request, seconds)
        elif isinstance(request, Refresh):
            is_allowed = self._slow_budget.allows()
            if is_allowed and self._reporter:
                self._reporter.refresh()
        else:
            is_allowed = self._queue_setting(request, seconds)
        self._refused += not is_allowed

    def _press(self, pad: Pad, seconds: float | None) -> bool:
        if not self._has_room_for(pad):
            return False
        pressed = pad._replace(velocity=1.0)
        if pad.action == "panic":
            self._held.clear()
        elif not pad.velocity:
            self._held.discard(pressed)
        elif ACTIONS[pad.action].is_held:
            self._held.add(pressed)
        if seconds is not None and _is_quantised(pad):
            self._live_set.later(lambda: self._launch(pad, seconds))
        else:
            with self._at(seconds):
                self._live_set.connection.send(pad)
        return True

    def _launch(self, pad: Pad, seconds: float) -> None:
        """It is answered early, so that a change whose time tag is on a bar line comes in on that line."""
        with self._at(seconds):
            self._requests.answer(pad)

    def _has_room_for(self, pad: Pad) -> bool:
        """However great a flood, what is held can be let go."""
        if pad.action == "panic":
            return bool(self._held) or self._pad_budget.allows()
        if not pad.velocity:
            return pad._replace(velocity=1.0) in self._held or self._pad_budget.allows()
        if ACTIONS[pad.action].is_held or pad.action == "mute":
            return len(self._held) < _MOST_HELD and self._pad_budget.allows()
        if self._jobs_sent - self._jobs_done >= _MOST_JOBS or not self._slow_budget.allows():
            return False
        self._jobs_sent += 1
        self._live_set.later(self._count_job)  # which runs once the set has caught up with what went before
        return True

    def _count_job(self) -> None:
        self._jobs_done += 1

    def _queue_setting(self, setting: Setting, seconds: float | None) -> bool:
        with self._settings_changed:
            self._settings.pop((setting.key, seconds), None)
            if len(self._settings) >= _MOST_SETTINGS:
                return False
            self._settings[setting.key, seconds] = setting
            self._settings_changed.notify()
        return True

    def _apply_settings(self) -> None:
        """In a thread of its own, since a new procedure or break takes time, and pads must not wait for it."""
        slow_budget = Budget(5, 20)
        while not self._closed.wait(_SETTINGS_GAP_SECONDS):
            with self._settings_changed:
                self._settings_changed.wait_for(lambda: self._settings, 0.2)
                settings, self._settings = self._settings, {}
            for (key, seconds), setting in settings.items():
                is_slow = needs_a_scene(key) or isinstance(setting.value, dict)
                if not is_slow or slow_budget.allows():
                    self._apply(setting, seconds)
                else:
                    with self._settings_changed:
                        self._settings.setdefault((key, seconds), setting)  # it waits, unless a later one has come

    def _apply(self, setting: Setting, seconds: float | None) -> None:
        live_set, store = self._live_set, self._live_set.break_store
        try:
            with self._at(seconds):
                live_set.set(*resolved(setting, live_set.launcher.preset, store.sources, store.first))
        except Exception as error:
            self._refuse(f"{PREFIX}{'knob' if setting.is_knob else 'set'}/{setting.key}", error)

    def _at(self, seconds: float | None) -> contextlib.AbstractContextManager[object]:
        return contextlib.nullcontext() if seconds is None else self._live_set.connection.timed(seconds)

    def _refuse(self, address: str, error: Exception) -> None:
        self._refused += 1
        if self._complaints.allows():
            if not isinstance(error, BBCutError):
                _logger.error("An OSC message failed", exc_info=error)
            if self._output:
                self._output.send(f"{PREFIX}error", address, sentence(error))
            with contextlib.suppress(Exception):  # a user's `on_message` must not end this thread
                self._live_set.say(printable(f"Dropped the OSC message {brief(address)}: {sentence(error)}"))


def _is_quantised(request: Request) -> bool:
    if isinstance(request, Pad):
        return ACTIONS[request.action].is_quantised
    return isinstance(request, Setting) and needs_a_scene(request.key)
