"""Puts a set together with all that listens to it, for the command and for `Player` alike."""

from fractions import Fraction

from bbcut.core.storage import PathLike
from bbcut.live.client.controllers import MidiControllers
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.osc_remote import OscRemote
from bbcut.live.client.pad_requests import PadRequests
from bbcut.live.client.scenes import Playlist
from bbcut.live.input.grabbing import InputGrabber
from bbcut.live.recording.recent_bars import RecentBars
from bbcut.live.recording.recorder import Recorder, check_recording
from bbcut.rendering.request import BARS
from bbcut.settings.presets import Preset


def start_set(
    live_set: LiveSet, bars: int | None, record: PathLike | None, depth: int, controller_map: PathLike | None
) -> PadRequests:
    """Returns once the music has begun, with what answers the performer's requests."""
    connection, launcher, selection = live_set.connection, live_set.launcher, live_set.selection
    rig, bars = connection.rig, None if bars is None else BARS.check(bars)
    live_set.controllers = MidiControllers(controller_map, rig)
    live_set.osc = OscRemote(rig.osc, rig.osc_out)
    live_set.attach(live_set.osc)
    if rig.input:
        live_set.input = InputGrabber(live_set)
        live_set.attach(live_set.input)
    music = selection.opening()
    if record is not None:
        check_recording(record, depth, selection.inputs())

    ready = live_set.ready = connection.wait_until_ready()
    launcher.rate, launcher.latency_seconds = ready.rate, ready.latency_seconds
    begin = launcher.opening(music, None if bars is None else _beats_in(bars, music))
    if record is not None:
        live_set.recorder = Recorder(
            record, ready.rate, rig.block_frames, ready.channels, depth, launcher.seed, live_set.say
        )
        live_set.attach(live_set.recorder)
        launcher.on_scene.append(live_set.recorder.expect)
    live_set.recent_bars = RecentBars(ready.rate, is_led=rig.clock_source.leads)
    launcher.on_scene.append(live_set.recent_bars.expect)
    requests = PadRequests(live_set)
    for listener in (live_set.recent_bars, requests, live_set.controllers):
        live_set.attach(listener)
    live_set.controllers.start(live_set)
    begin()
    live_set.begin()
    live_set.osc.start(live_set, requests)
    return requests


def _beats_in(bars: int, music: Preset | Playlist) -> Fraction:
    """Each passage has a metre of its own."""
    if isinstance(music, Preset):
        return music.metre.bar_start(bars)
    plan, beats = music.at(Fraction(0)), Fraction(0)
    while plan.passage:
        metre, passage = plan.passage.metre_from_start, plan.passage
        beats = passage.start + min(metre.bar_start(bars), passage.beats)
        bars -= metre.bar_at(float(passage.beats) - 1e-6) + 1
        if bars <= 0 or not (following := music.after(plan)):
            break
        plan = following
    return beats
