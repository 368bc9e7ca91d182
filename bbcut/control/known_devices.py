"""Finds the maps that are meant for the controllers that are plugged in."""

import contextlib
import os
from collections.abc import Sequence

from bbcut.control.mappings import ControllerMap
from bbcut.control.maps import MAPS, read_map
from bbcut.control.naming import is_port_of
from bbcut.control.ports import VIRTUAL, list_ports, working_apis
from bbcut.core.errors import BBCutError, brief
from bbcut.core.storage import PathLike
from bbcut.settings.named_files import listed_name

AUTO = "auto"


def is_auto(given: PathLike | None) -> bool:
    """Whether each port is to get its own map. A map that a user has called "auto" is still that map."""
    if given is None or listed_name(os.fspath(given)) != AUTO:
        return False
    return AUTO not in MAPS.files() and not os.path.isfile(given)


def device_maps() -> list[ControllerMap]:
    """The maps that name their ports, the user's first. One that cannot be read is left out."""
    maps = []
    for name, _ in sorted(MAPS.files().items(), key=lambda item: item[1].parent != MAPS.user_folder):
        with contextlib.suppress(BBCutError):
            maps.append(read_map(name))
    return [mapping for mapping in maps if mapping.ports]


def map_for(port: str, maps: Sequence[ControllerMap]) -> ControllerMap | None:
    """The first that is meant for a port."""
    return next((mapping for mapping in maps if is_port_of(port, mapping.ports, mapping.skip_ports)), None)


def map_name_for(port: str) -> str | None:
    """What to give `--map` for a port, if any map is meant for it."""
    mapping = map_for(port, device_maps())
    return mapping.name if mapping else None


def controller_ports(api: str | None, parts: Sequence[str], given_map: PathLike | None) -> tuple[str, ...]:
    """The controllers to open. A map that names its ports finds them, and settles which of a device's is meant."""
    if given_map is None:
        return tuple(parts)
    maps = device_maps() if is_auto(given_map) else [read_map(given_map)]
    if not any(mapping.ports for mapping in maps):
        return tuple(parts)
    ports = list_ports(working_apis(api), "input")
    known = [port for port in ports if map_for(port.name, maps)]
    names = [port.name for port in known if port.api == known[0].api]  # ALSA's ports may be bridged to JACK too
    if parts:
        whole_names = {port.name.casefold() for port in ports}
        return tuple(part if part.casefold() in (VIRTUAL, *whole_names) else _settled(part, names) for part in parts)
    if not names:
        what = "controller that has a map" if is_auto(given_map) else f"controller for the map {brief(maps[0].name)}"
        raise BBCutError(f"No {what} is plugged in; connect it, or give its port from 'bbcut devices' to --midi-in.")
    return tuple(names)


def _settled(part: str, names: list[str]) -> str:
    fitting = [name for name in names if part.casefold() in name.casefold()]
    return fitting[0] if len(fitting) == 1 else part
