"""DAWproject, which Bitwig, Cubase and Studio One open: a ZIP of XML and WAVs, by Bitwig's Project.xsd."""

import math
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from itertools import count
from xml.etree import ElementTree as xml

from bbcut.core.storage import atomic_path
from bbcut.exports.arrangement import Arrangement, Clip, Layer, Sound
from bbcut.exports.media import Target, file_names, unclipped_wav
from bbcut.exports.places import plain_text

_MAX_VOLUME = 2.0  # of a fader
_LEVEL_STEP_DB = 0.5


def write(arrangement: Arrangement, target: Target) -> str:
    volumes = [_usual_gain(layer) for layer in arrangement.layers]
    arrangement = replace(arrangement, layers=list(map(_with_gains_baked, arrangement.layers, volumes)))
    paths = {sound: f"audio/{name}" for sound, name in file_names(arrangement).items()}
    about = xml.Element("MetaData")
    xml.SubElement(about, "Title").text = plain_text(arrangement.name)
    with atomic_path(target.path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        # A ZipInfo's date is 1980, so that the same music gives the same bytes.
        for name, root in (("project.xml", _Project(arrangement, volumes, paths).root), ("metadata.xml", about)):
            xml.indent(root)
            archive.writestr(
                zipfile.ZipInfo(name), xml.tostring(root, "UTF-8", xml_declaration=True), zipfile.ZIP_DEFLATED
            )
        for sound, path in paths.items():
            archive.writestr(zipfile.ZipInfo(path), unclipped_wav(sound, target.depth))
    return f"Wrote {target.path}."


def _usual_gain(layer: Layer) -> float:
    gains = Counter(clip.gain for clips in layer.rows.values() for clip in clips)
    return min(gains.most_common(1)[0][0], _MAX_VOLUME) if gains else 1.0


def _with_gains_baked(layer: Layer, volume: float) -> Layer:
    """A clip has no gain in this format, so one that differs from its track's volume gets a sound of its own."""

    @cache
    def scaled(sound: Sound, first: int, last: int, steps: int, name: str) -> Sound:
        gain = 10 ** (steps * _LEVEL_STEP_DB / 20)
        return Sound(
            name=name,
            rate=sound.rate,
            frames=last - first,
            peak=gain * sound.peak,
            load=lambda: gain * sound.load()[first:last],
        )

    def baked(clip: Clip) -> Clip:
        sound, steps = clip.sound, round(20 * math.log10(clip.gain / volume) / _LEVEL_STEP_DB)
        if not steps:
            return clip
        first, last = 0, sound.frames
        if sound.is_break:
            first = math.floor(clip.offset_seconds * sound.rate)
            last = min(math.ceil((clip.offset_seconds + clip.seconds * clip.speed) * sound.rate), last)
        offset_seconds = max(clip.offset_seconds - first / sound.rate, 0)
        return replace(clip, sound=scaled(sound, first, last, steps, clip.name), offset_seconds=offset_seconds)

    return Layer(layer.name, {row: list(map(baked, clips)) for row, clips in layer.rows.items()})


def _version() -> str:
    try:
        return metadata.version("bbcut")
    except metadata.PackageNotFoundError:  # run from a clone
        return "unknown"


def _add(parent: xml.Element, tag: str, **attributes: object) -> xml.Element:
    return xml.SubElement(parent, tag, {key: plain_text(str(value)) for key, value in attributes.items()})


class _Project:
    def __init__(self, arrangement: Arrangement, volumes: Sequence[float], paths: Mapping[Sound, str]) -> None:
        self._tempo, self._paths, self._numbers = arrangement.tempo, paths, count()
        self.root = xml.Element("Project", version="1.0")
        _add(self.root, "Application", name="bbcut", version=_version())
        transport, (_, numerator, denominator) = _add(self.root, "Transport"), arrangement.signatures[0]
        _add(transport, "Tempo", id="tempo", name="Tempo", unit="bpm", min=20, max=666, value=self._tempo.bpm_at(0))
        _add(transport, "TimeSignature", id="metre", numerator=numerator, denominator=denominator)
        structure, timeline = _add(self.root, "Structure"), _add(self.root, "Arrangement", id="arrangement")
        self._lanes = _add(timeline, "Lanes", id="lanes", timeUnit="beats")
        for layer, volume in zip(arrangement.layers, volumes, strict=True):
            self._add_layer(structure, layer, volume)
        master = _add(structure, "Track", id="master-track", name="Master", contentType="audio notes", loaded="true")
        _add(master, "Channel", id="master", role="master", audioChannels=2)
        if arrangement.markers:
            markers = _add(timeline, "Markers", id="markers", timeUnit="beats")
            for beat, name in arrangement.markers:
                _add(markers, "Marker", time=float(beat), name=name)
        self._add_changes(timeline, arrangement)

    def _add_layer(self, structure: xml.Element, layer: Layer, volume: float) -> None:
        """The layer's track. If it plays drums, it is a group with a track for each."""
        if not any(layer.rows):
            self._add_track(structure, layer.name, "master", volume, layer.rows.get("", ()))
            return
        group = self._add_track(structure, layer.name, "master", volume, None)
        for row, clips in layer.rows.items():
            self._add_track(group, row or "cuts", group[0].attrib["id"], 1.0, clips)

    def _add_track(
        self, parent: xml.Element, name: str, output: str, volume: float, clips: Sequence[Clip] | None
    ) -> xml.Element:
        number, (content, role) = next(self._numbers), ("tracks", "submix") if clips is None else ("audio", "regular")
        track = _add(parent, "Track", id=f"track{number}", name=name, contentType=content, loaded="true")
        channel = _add(track, "Channel", id=f"channel{number}", role=role, audioChannels=2, destination=output)
        _add(
            channel, "Volume", id=f"volume{number}", name="Volume", unit="linear", min=0, max=_MAX_VOLUME, value=volume
        )
        if clips is not None:
            lane = _add(_add(self._lanes, "Lanes", id=f"lanes{number}", track=f"track{number}"), "Clips")
            for clip in clips:
                self._add_clip(lane, clip)
        return track

    def _add_clip(self, lane: xml.Element, clip: Clip) -> None:
        """A clip counts in beats, and its warp markers tie those to the seconds of its sound."""
        tempo, sound, beat = self._tempo, clip.sound, float(clip.beat)
        start = tempo.seconds_at(beat)
        end_beat = tempo.beat_at(start + clip.seconds)
        seconds_a_beat = 60 / tempo.bpm_at(beat) * clip.speed  # of the sound
        play_start = clip.offset_seconds / seconds_a_beat
        element = _add(lane, "Clip", name=clip.name, time=beat, duration=round(end_beat - beat, 10))
        element.attrib |= {"contentTimeUnit": "beats", "playStart": str(play_start), "fadeTimeUnit": "seconds"}
        element.attrib |= {"fadeInTime": str(clip.fade_in_seconds), "fadeOutTime": str(clip.fade_out_seconds)}
        warps = _add(element, "Warps", timeUnit="beats", contentTimeUnit="seconds")
        audio = _add(warps, "Audio", algorithm="repitch", channels=2, sampleRate=sound.rate, duration=sound.seconds)
        _add(audio, "File", path=self._paths[sound])
        _add(warps, "Warp", time=0.0, contentTime=0.0)
        time = content = 0.0
        for change, bpm in tempo.changes_within(beat, end_beat - 1e-6):
            time = play_start + change - beat
            content = clip.offset_seconds + (tempo.seconds_at(change) - start) * clip.speed
            seconds_a_beat = 60 / bpm * clip.speed
            _add(warps, "Warp", time=time, contentTime=content)
        _add(warps, "Warp", time=time + (sound.seconds - content) / seconds_a_beat, contentTime=sound.seconds)

    def _add_changes(self, timeline: xml.Element, arrangement: Arrangement) -> None:
        if len(self._tempo.changes) > 1:
            points = _add(timeline, "TempoAutomation", id="tempos", timeUnit="beats", unit="bpm")
            _add(points, "Target", parameter="tempo")
            for beat, bpm in self._tempo.changes:
                _add(points, "RealPoint", time=beat, value=bpm, interpolation="hold")
        if len(arrangement.signatures) > 1:
            points = _add(timeline, "TimeSignatureAutomation", id="metres", timeUnit="beats")
            _add(points, "Target", parameter="metre")
            for start, numerator, denominator in arrangement.signatures:
                _add(points, "TimeSignaturePoint", time=float(start), numerator=numerator, denominator=denominator)
