"""What the screen says about a set, line by line."""

import math

from rich.text import Text

from bbcut.core.cuts import DRUMS, Event
from bbcut.core.errors import printable
from bbcut.live.conductor import Conductor
from bbcut.performance.presets import Layer
from bbcut.screen import drawing
from bbcut.screen.drawing import ACCENT, COLOURS, FAINT, WARNING
from bbcut.screen.knobs import Knob, knobs_of

_KNOB_WIDTH = 40
_NAME_WIDTH = 10
_PHRASE_ROWS = 3
_METER_FALL = 0.75  # at each redraw


class View:
    def __init__(self, conductor: Conductor) -> None:
        self.layer_number = 0
        self.knob_number = 0
        self.peaks = [0.0, 0.0]
        self._conductor = conductor
        self._load = 0.0

    @property
    def layer(self) -> Layer:
        layers = self._conductor.director.preset.layers
        return layers[self.layer_number % len(layers)]

    @property
    def knobs(self) -> list[Knob]:
        return knobs_of(self._conductor.director.preset, self.layer, self._conductor.session.bpm)

    @property
    def knob(self) -> Knob:
        return (knobs := self.knobs)[self.knob_number % len(knobs)]

    def heading(self, width: int) -> Text:
        conductor = self._conductor
        report, bands = conductor.session.report, list(conductor.director.bands)
        heard, source = bands[0], bands[0].sources[self.layer_number % len(bands[0].sources)]
        title = Text.assemble((" bbcut ", f"bold black on {ACCENT}"), " ", (printable(heard.preset.name)[:20], "bold"))
        if len(bands) > 1:
            title.append(f" > {printable(bands[-1].preset.name)[:20]}", WARNING)
        title.append(f"  {printable(source.name)[:28]} ({source.bpm:.1f})")
        is_recording = conductor.recorder and conductor.recorder.is_recording
        seed = Text.assemble((f"seed {heard.entry.seed}", FAINT), ("  ● REC" if is_recording else "", COLOURS["kick"]))

        metre, beat = heard.entry.metre, max(self._heard_beat() - heard.entry.origin, 0)
        bar = metre.bar_at(beat)
        count, unit = metre.signatures[bar % len(metre.signatures)]
        pulse = min(math.floor((beat - metre.bar_start(bar)) * unit / 4), count - 1)
        is_adrift = report.sync in ("clock waiting", "clock freewheeling", "drummer lost")
        place = Text.assemble(
            (f" {'▶' if report.running else '■'} {bar + 1:>3}.{pulse + 1} ", "bold"),
            *(("●" if step == pulse else "○", ACCENT if step == pulse else FAINT) for step in range(min(count, 12))),
            (f"  {report.bpm:.1f} bpm  ", "bold"),
            (report.sync or "own clock", WARNING if is_adrift else ""),
        )
        self._load = max(self._load * 0.97, *report.loads, 0)
        faults = report.dropouts or report.late_events
        health = Text.assemble(
            (f"load {self._load:3.0%}  ", WARNING if self._load > 0.7 else FAINT),
            (f"dropouts {report.dropouts}  late {report.late_events}", WARNING if faults else FAINT),
        )
        return Text("\n").join([_spread(title, seed, width), _spread(place, health, width)])

    def waveform(self, width: int, rows: int) -> Text:
        band, now = self._conductor.director.bands[0], self._heard_beat()
        index = self.layer_number % len(band.sources)
        source, playhead = band.sources[index], None
        cut = _sounding(band.recent(index), now)
        if cut and not cut.drum and cut.gain > 0 and self._conductor.session.report.running:
            playhead = cut.source_seconds + (now - cut.beat) % cut.length * 60 / source.bpm
        key = Text.assemble(*((f" ■ {drum}", COLOURS[drum]) for drum in DRUMS))
        held = "  ".join(f"{pad.action} {pad.value or ''}".strip() for pad in self._conductor.session.report.held)
        state = Text(held or "looping the last good bars" * self._conductor.session.report.looping, f"bold {WARNING}")
        return Text("\n").join([drawing.waveform(source, playhead, width, rows), _spread(key, state, width)])

    def phrases(self, width: int) -> Text:
        band, now = self._conductor.director.bands[0], self._heard_beat()
        muted = {layer.name for layer in self._conductor.director.preset.layers if layer.is_muted}
        first = max(self.layer_number % len(band.sources) - _PHRASE_ROWS + 1, 0)
        lines = []
        for index, layer in list(enumerate(band.preset.layers))[first : first + _PHRASE_ROWS]:
            events = band.recent(index)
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
        cells = [knobs[place].line(self._conductor.map, is_chosen=place == chosen) for place in places]
        about = f"{self.layer.procedure.name}, {knobs[chosen].parameter.name}: {knobs[chosen].parameter.help}"
        title = _spread(Text(printable(about), FAINT), Text(f"{page + 1}/{pages}", FAINT), width)
        return Text("\n").join([title, *(Text(" ").join(cells[row::rows]) for row in range(rows))])

    def meters(self, width: int) -> Text:
        fresh = self._conductor.session.take_peaks()
        self.peaks = [max(new, old * _METER_FALL) for new, old in zip(fresh, self.peaks, strict=True)]
        left, right = (drawing.meter(peak, width // 2 - 3) for peak in self.peaks)
        return Text.assemble("L ", left, "  R ", right)

    def _heard_beat(self) -> float:
        return self._conductor.session.beat_in(-self._conductor.ready.latency_seconds)


def _sounding(events: list[Event], beat: float) -> Event | None:
    return next((event for event in reversed(events) if float(event.beat) <= beat), events[0] if events else None)


def _spread(left: Text, right: Text, width: int) -> Text:
    left.truncate(max(width - right.cell_len - 1, 0), overflow="ellipsis", pad=True)
    return Text.assemble(left, " ", right)
