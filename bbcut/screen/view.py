"""What the screen says about a set, line by line."""

import math
import time

from rich.text import Text

from bbcut.core.breaks import Break
from bbcut.core.errors import printable
from bbcut.core.events import DRUMS, Event
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.now_playing import heard_beat
from bbcut.screen import drawing
from bbcut.screen.drawing import ACCENT, COLOURS, FAINT, WARNING
from bbcut.screen.knobs import Knob, knobs_of
from bbcut.settings.presets import Layer

_KNOB_WIDTH = 40
_NAME_WIDTH = 10
_PHRASE_ROWS = 3
_NOTICED_SECONDS = 0.3  # a job that takes longer is shown, so that its key is not pressed again
_METER_FALL = 0.75  # at each redraw


class View:
    def __init__(self, live_set: LiveSet) -> None:
        self.layer_number = 0
        self.knob_number = 0
        self.peaks = [0.0, 0.0]
        self._live_set = live_set
        self._load = 0.0

    @property
    def layer(self) -> Layer:
        layers = self._live_set.launcher.preset.layers
        return layers[self.layer_number % len(layers)]

    @property
    def source(self) -> Break:
        """The break that the chosen layer is playing."""
        sources = self._live_set.launcher.feeds[0].sources
        return sources[self.layer_number % len(sources)]

    @property
    def knobs(self) -> list[Knob]:
        return knobs_of(self._live_set.launcher.preset, self.layer, self._live_set.connection.bpm)

    @property
    def knob(self) -> Knob:
        return (knobs := self.knobs)[self.knob_number % len(knobs)]

    def heading(self, width: int) -> Text:
        """What is playing and what is about to, then the place in the bar and the clock."""
        live_set, heard = self._live_set, self._live_set.launcher.feeds[0]
        seed = Text(f"seed {live_set.launcher.seed if heard.plan.passage else heard.entry.seed}", FAINT)
        if live_set.recorder and live_set.recorder.is_recording:
            seed.append("  ● REC", COLOURS["kick"])
        return Text("\n").join([_spread(self._title(), seed, width), _spread(self._clock(), self._health(), width)])

    def _title(self) -> Text:
        feeds = list(self._live_set.launcher.feeds)
        heard, coming = (feed.preset.name for feed in (feeds[0], feeds[-1]))
        source, coming_source = (feed.sources[self.layer_number % len(feed.sources)] for feed in (feeds[0], feeds[-1]))
        title = Text.assemble((" bbcut ", f"bold black on {ACCENT}"), " ", (printable(heard)[:20], "bold"))
        if coming != heard:
            title.append(f" > {printable(coming)[:20]}", WARNING)
        title.append(f"  {printable(source.name)[:28]} ({source.bpm:.1f})")
        if coming_source.name != source.name:
            title.append(f" > {printable(coming_source.name)[:28]}", WARNING)
        if (since := self._live_set.working_since) and time.perf_counter() > since + _NOTICED_SECONDS:
            title.append("  working…", WARNING)
        return title

    def _clock(self) -> Text:
        status, entry = self._live_set.connection.status, self._live_set.launcher.feeds[0].entry
        metre, beat = entry.metre, max(heard_beat(self._live_set) - entry.origin, 0)
        bar = metre.bar_at(beat)
        count, unit = metre.signatures[bar % len(metre.signatures)]
        counted = min(math.floor((beat - metre.bar_start(bar)) * unit / 4), count - 1)
        is_adrift = status.sync in ("clock waiting", "clock freewheeling", "drummer lost")
        return Text.assemble(
            (f" {'▶' if status.running else '■'} {bar + 1:>3}.{counted + 1} ", "bold"),
            *(("●", ACCENT) if step == counted else ("○", FAINT) for step in range(min(count, 12))),
            (f"  {status.bpm:.1f} bpm  ", "bold"),
            (status.sync or "own clock", WARNING if is_adrift else ""),
        )

    def _health(self) -> Text:
        status = self._live_set.connection.status
        self._load = max(self._load * 0.97, *status.loads, 0)
        faults = status.dropouts or status.late_events
        return Text.assemble(
            (f"load {self._load:3.0%}  ", WARNING if self._load > 0.7 else FAINT),
            (f"dropouts {status.dropouts}  late {status.late_events}", WARNING if faults else FAINT),
        )

    def waveform(self, width: int, rows: int) -> Text:
        feed, now = self._live_set.launcher.feeds[0], heard_beat(self._live_set)
        index = self.layer_number % len(feed.sources)
        source, playhead = feed.sources[index], None
        cut = _sounding([event for event in feed.recent(index) if event.gain > 0], now)
        if cut and not cut.drum and now < cut.beat + cut.length and self._live_set.connection.status.running:
            playhead = cut.source_seconds + max(now - cut.beat, 0) * 60 / source.bpm
        key = Text.assemble(*((f" ■ {drum}", COLOURS[drum]) for drum in DRUMS))
        for badge in (self._live_set.osc.badge, self._live_set.input and self._live_set.input.badge):
            if badge:
                key.append(f"   {badge}", ACCENT)
        held = "  ".join(map(str, self._live_set.connection.status.held))
        state = Text(held or "looping the last good bars" * self._live_set.connection.status.looping, f"bold {WARNING}")
        return Text("\n").join([drawing.waveform(source, playhead, width, rows), _spread(key, state, width)])

    def phrases(self, width: int) -> Text:
        feed, now = self._live_set.launcher.feeds[0], heard_beat(self._live_set)
        muted = {layer.name for layer in self._live_set.launcher.preset.layers if layer.is_muted}
        first = max(self.layer_number % len(feed.sources) - _PHRASE_ROWS + 1, 0)
        lines = []
        for index, layer in list(enumerate(feed.preset.layers))[first : first + _PHRASE_ROWS]:
            events = feed.recent(index)
            cut = _sounding(events, now)
            start, beats = (float(cut.phrase_start), float(cut.phrase_length)) if cut else (0, 1)
            shown = [event for event in events if cut and event.phrase_start == cut.phrase_start]
            style = f"strike {FAINT}" if layer.name in muted else "bold" if layer.name == self.layer.name else ""
            name = Text(f"{index + 1} {layer.name}"[: _NAME_WIDTH - 1].ljust(_NAME_WIDTH), style)
            lines.append(name + drawing.phrase(shown, start, beats, now, width - _NAME_WIDTH))
        return Text("\n").join(lines)

    def parameters(self, width: int, rows: int) -> Text:
        knobs, columns, rows = self.knobs, max(width // _KNOB_WIDTH, 1), max(rows - 1, 1)
        chosen = self.knob_number % len(knobs)
        page, pages = chosen // (rows * columns), math.ceil(len(knobs) / (rows * columns))
        places = range(page * rows * columns, min((page + 1) * rows * columns, len(knobs)))
        label = self._live_set.controllers.label
        cells = [knobs[place].line(label(knobs[place].targets), is_chosen=place == chosen) for place in places]
        about = f"{self.layer.procedure.name}, {knobs[chosen].parameter.name}: {knobs[chosen].parameter.help}"
        title = _spread(Text(printable(about), FAINT), Text(f"{page + 1}/{pages}", FAINT), width)
        return Text("\n").join([title, *(Text(" ").join(cells[row::rows]) for row in range(rows))])

    def loops(self, width: int) -> Text:
        """Where we are in the song, and the pads that hold kept bars."""
        live_set = self._live_set
        pads = Text(f"keep {live_set.kept.bars} ", FAINT)
        for slot, loop in enumerate(live_set.kept.slots, start=1):
            style = f"bold black on {ACCENT}" if slot == live_set.kept_playing else ACCENT if loop else FAINT
            pads.append(str(slot) if loop else "·", style)
        return _spread(self._song(width - pads.cell_len - 1), pads, width)

    def _song(self, width: int) -> Text:
        song = self._live_set.song
        if not song:
            return Text()
        visit, names, current, following = song.visit, song.names, song.current, song.next
        place = Text(" ended " if song.is_playing else " waiting ", FAINT)
        if visit:
            passage = visit.passages[0]
            bar = passage.metre.bar_at(max(heard_beat(self._live_set) - visit.start, 0))
            place = Text(f" bar {min(bar + 1, visit.bars)}/{visit.bars} ", "bold")
        if song.is_held:
            place.append("held ", f"bold {WARNING}")
        sections = []
        for index, name in enumerate(names):
            style = f"bold black on {ACCENT}" if index == current else WARNING if index == following else FAINT
            sections.append(Text(f" {printable(name)[:16]} ", style))
        first, last = 0, current or 0
        while first < last and sum(one.cell_len for one in sections[first : last + 2]) > width - place.cell_len - 1:
            first += 1
        return Text.assemble(place, "…" if first else "", *sections[first : last + 40])

    def meters(self, width: int) -> Text:
        fresh = self._live_set.connection.take_peaks()
        self.peaks = [max(new, old * _METER_FALL) for new, old in zip(fresh, self.peaks, strict=True)]
        left, right = (drawing.meter(peak, width // 2 - 3) for peak in self.peaks)
        return Text.assemble("L ", left, "  R ", right)


def _sounding(events: list[Event], beat: float) -> Event | None:
    return next((event for event in reversed(events) if float(event.beat) <= beat), events[0] if events else None)


def _spread(left: Text, right: Text, width: int) -> Text:
    left.truncate(max(width - right.cell_len - 1, 0), overflow="ellipsis", pad=True)
    return Text.assemble(left, " ", right)
