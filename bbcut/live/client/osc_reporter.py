"""Sends beats, cuts, sections and changed values by OSC, each as it is heard."""

import logging
import math
import threading

from bbcut.control.osc_requests import PREFIX
from bbcut.control.osc_socket import OscOutput
from bbcut.control.osc_values import ValueSender
from bbcut.core.breaks import Break
from bbcut.core.events import Event
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.now_playing import heard_beat, slice_number
from bbcut.live.client.scene_feed import SceneFeed

_STEP_SECONDS = 0.008
_STEPS_BETWEEN_VALUES = 5
_MOST_BEATS_BEHIND = 1  # after a longer wait, or a jump, what was missed is stale


class OscReporter:
    """`run` is the work of a thread."""

    def __init__(self, live_set: LiveSet, output: OscOutput) -> None:
        self._live_set, self._output = live_set, output
        self._values = ValueSender(output)
        self._told_until = -math.inf  # a beat
        self._locates = 0
        self._feed: SceneFeed | None = None
        self._states: dict[str, tuple[int | str, ...]] = {}
        self._must_refresh = False

    def refresh(self) -> None:
        """Send all that stands again, for a receiver that has just joined."""
        self._must_refresh = True

    def run(self, closed: threading.Event) -> None:
        """Until `closed` is set."""
        step, has_failed = 0, False
        while not closed.wait(_STEP_SECONDS):
            try:
                if self._must_refresh:
                    self._must_refresh, self._states = False, {}
                    self._values.forget()
                self._tell_states()
                self._tell_music()
                if step % _STEPS_BETWEEN_VALUES == 0:
                    self._values.send_changes(self._live_set.launcher.preset, self._live_set.connection.bpm)
            except Exception:  # read while other threads change it; the next step will do
                if not has_failed:
                    logging.getLogger(__name__).exception("OSC missed a step")
                has_failed = True
            step += 1

    def _tell_states(self) -> None:
        live_set = self._live_set
        states: dict[str, tuple[int | str, ...]] = {
            "running": (int(live_set.connection.status.running),),
            "playing": (live_set.launcher.feeds[0].preset.name, live_set.launcher.feeds[0].sources[0].name),
        }
        if song := live_set.song:
            index = song.current
            states["section"] = (0, "") if index is None else (index + 1, song.names[index])
        for word, state in states.items():
            if state != self._states.get(word):
                self._output.send(PREFIX + word, *state)
        self._states = states

    def _tell_music(self) -> None:
        live_set = self._live_set
        status, feed, now = live_set.connection.status, live_set.launcher.feeds[0], heard_beat(live_set)
        if status.locates != self._locates:
            if feed is self._feed:
                return  # its cuts are those of the place that has been left
            self._locates, self._told_until = status.locates, status.cue - 1e-9
        since = max(self._told_until, now - _MOST_BEATS_BEHIND)
        if not status.running or now <= since:
            return
        # The sequencer goes over to a new scene a moment before the old one's last cuts are heard.
        if self._feed and self._feed is not feed and since < feed.entry.beat:
            self._tell_cuts(self._feed, since, min(now, float(feed.entry.beat) - 1e-9))
        self._tell_beats(feed, since, now)
        self._tell_cuts(feed, since, now)
        self._told_until = now
        if now >= feed.entry.beat or self._feed is None:
            self._feed = feed

    def _tell_beats(self, feed: SceneFeed, since: float, now: float) -> None:
        metre, origin = feed.entry.metre, float(feed.entry.origin)
        if now < origin:
            return
        for bar in range(metre.bar_at(max(since - origin, 0)), metre.bar_at(now - origin) + 1):
            beats, unit = metre.signatures[bar % len(metre.signatures)]
            for beat in range(beats):
                if since < origin + metre.bar_start(bar) + beat * 4 / unit <= now:
                    self._output.send(f"{PREFIX}beat", bar + 1, beat + 1, float(self._live_set.connection.bpm))

    def _tell_cuts(self, feed: SceneFeed, since: float, now: float) -> None:
        muted = {layer.name for layer in self._live_set.launcher.preset.layers if layer.is_muted}
        for index, layer in enumerate(feed.preset.layers):
            due = []
            for event in reversed(feed.recent(index)):
                if float(event.beat) < since - _MOST_BEATS_BEHIND:
                    break
                if since < float(event.beat) <= now and event.gain > 0 and layer.name not in muted:
                    due.append(event)
            for event in reversed(due):
                self._tell_cut(layer.name, event, feed.sources[index])

    def _tell_cut(self, layer: str, event: Event, source: Break) -> None:
        number = 0 if event.drum else slice_number(source, event.source_seconds)
        drums = " ".join(source.slices[number - 1].drums) if number else event.drum or ""
        place = (float(event.beat), float(event.length))
        self._output.send(f"{PREFIX}cut", layer, *place, number, drums, float(event.gain), float(event.pitch))
