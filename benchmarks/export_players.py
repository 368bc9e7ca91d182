"""Plays exports as their formats say, with readers that we did not write: sfizz, mido, rpp and Python's XML parser."""

import io
import zipfile
from functools import cache
from xml.etree import ElementTree

import mido
import numpy as np
import rpp
import soundfile
import soxr
from pysfizz import _sfizz

SFIZZ_GAIN = 10 ** (-7.35 / 20) * (100 / 127) ** 2  # its master volume, and controller 7 at 100
BLOCK = 1024


def play_sampler(folder, frames, rate):
    (sfz,), (midi,) = folder.glob("*.sfz"), folder.glob("*.mid")
    synth = _sfizz.Synth(rate, BLOCK)
    synth.enable_freewheeling()
    synth.set_num_voices(256)
    assert synth.load_sfz_file(str(sfz))
    blocks, seconds = [], 0
    for message in mido.MidiFile(midi):
        seconds += message.time
        while (delay := round(seconds * rate) - BLOCK * len(blocks)) >= BLOCK:
            blocks.append(np.array(synth.render_block()).T)
        if message.type in ("note_on", "note_off"):
            getattr(synth, message.type)(delay, message.note, message.velocity)
    while BLOCK * len(blocks) <= frames:
        blocks.append(np.array(synth.render_block()).T)
    # sfizz starts a sample one frame late.
    return np.concatenate(blocks)[1 : frames + 1] / SFIZZ_GAIN


def _mixed(clips, frames, rate, read):
    """Clips are (file, start, seconds, offset, speed, gain, fade in, fade out)."""
    out = np.zeros((frames + 20 * rate, 2))

    @cache
    def stored(name):
        return soundfile.read(read(name), always_2d=True)

    @cache
    def oversampled(name):
        return soxr.resample(stored(name)[0], 1, 8)

    for name, start, seconds, offset, speed, gain, fade_in, fade_out in clips:
        (samples, own_rate), times = stored(name), np.arange(round(seconds * rate)) / rate
        places = (offset + times * speed) * own_rate
        assert not len(places) or places[-1] <= len(samples) + 1
        if not np.allclose(places, places.round(), rtol=0, atol=1e-3):
            samples, places = oversampled(name), 8 * places
        sound = samples.take(places.round().astype(int), axis=0, mode="clip")
        level = gain * np.minimum(
            1, np.minimum((times + 1e-12) / (fade_in or 1e-12), (seconds - times) / (fade_out or 1e-12))
        )
        out[round(start * rate) :][: len(times)] += sound * level[:, None]
    return out[:frames]


def reaper_project(path):
    return rpp.loads(path.read_text(encoding="utf-8"))


def play_reaper(path, frames, rate):
    def clip(item):
        numbers = [item.find(key)[1] for key in ("POSITION", "LENGTH", "SOFFS", "PLAYRATE", "VOLPAN")]
        fades = [item.find(key)[2] for key in ("FADEIN", "FADEOUT")]
        return item.find("SOURCE").find("FILE")[1], *map(float, numbers + fades)

    items = [item for track in reaper_project(path).findall("TRACK") for item in track.findall("ITEM")]
    return _mixed(map(clip, items), frames, rate, lambda name: path.parent / name)


def dawproject_xml(path):
    with zipfile.ZipFile(path) as archive:
        return ElementTree.fromstring(archive.read("project.xml"))


def play_dawproject(path, frames, rate):
    project = dawproject_xml(path)
    points = [(float(point.get("time")), float(point.get("value"))) for point in project.iter("RealPoint")]
    beats, tempos = np.array(points or [(0, float(project.find("Transport/Tempo").get("value")))]).T
    beats = np.append(beats, 1e6)
    seconds = np.append(0, np.cumsum(np.diff(beats) * 60 / tempos))
    channels = {channel.get("id"): channel for channel in project.iter("Channel")}

    def gain(channel):
        if channel.get("role") == "master":
            return 1
        return float(channel.find("Volume").get("value")) * gain(channels[channel.get("destination")])

    def clips():
        for track in project.iter("Track"):
            for clip in project.iterfind(f"Arrangement/Lanes/Lanes[@track='{track.get('id')}']/Clips/Clip"):
                time, duration, first = (float(clip.get(key)) for key in ("time", "duration", "playStart"))
                warps = np.array([(float(w.get("time")), float(w.get("contentTime"))) for w in clip.iter("Warp")]).T
                start, end = np.interp([time, time + duration], beats, seconds)
                offset, last = np.interp([first, first + duration], *warps)
                fades = float(clip.get("fadeInTime")), float(clip.get("fadeOutTime"))
                name, speed = clip.find("Warps/Audio/File").get("path"), (last - offset) / (end - start)
                yield name, start, end - start, offset, speed, gain(track.find("Channel")), *fades

    with zipfile.ZipFile(path) as archive:
        return _mixed(clips(), frames, rate, lambda name: io.BytesIO(archive.read(name)))
