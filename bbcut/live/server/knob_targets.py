"""What a controller's knob turns in the scene that is playing."""

from bbcut.control.knobs import Control
from bbcut.control.maps import MACROS, macro_keys
from bbcut.engine.parameters import GLOBAL_PARAMETERS, SOUND_PARAMETERS
from bbcut.live.server.sequencer import Sequencer


def find_control(sequencer: Sequencer, target: str) -> Control | None:
    """The parameter that a map's target means now, with its layers and value. None if the scene lacks it."""
    scene = sequencer.scene
    if target in ("volume", "bpm"):
        value = scene.volume_db if target == "volume" else sequencer.engine.clock.bpm
        return Control([None], target, GLOBAL_PARAMETERS[target], value)
    name, _, key = target.partition(".")
    plans = [plan for plan in scene.layers if plan.name == name]
    if target in MACROS and scene.layers:
        plans = [scene.layers[0]]
        key = macro_keys(plans[0].knobs).get(target, "")
    elif not (plans and key):
        plans, key = list(scene.layers), target
    plans = [plan for plan in plans if key in plan.knobs or key in SOUND_PARAMETERS]
    if not plans:
        return None
    names: list[str | None] = [plan.name for plan in plans]
    if key in plans[0].knobs:
        return Control(names, key, plans[0].knobs[key], plans[0].values[key])
    lane = next(lane for lane in sequencer.engine.lanes if lane.sound is plans[0].sound)
    return Control(names, key, SOUND_PARAMETERS[key], lane.values[key])
