"""The ports of a `Wiring`. Each is opened once however many roles it has, since on Windows a port takes one client."""

from bbcut.control.midi_input import MidiInput
from bbcut.control.naming import output_for, pick_port, steady_name
from bbcut.control.ports import VIRTUAL, Direction, Port, list_ports, port_names, working_apis
from bbcut.control.wiring import Display, Found, Opened, Wiring
from bbcut.core.errors import BBCutError


class OpenPorts:
    """With `earlier`, it carries on from a process that died: the same devices, and any may be missing for now."""

    def __init__(self, wiring: Wiring, earlier: Opened | None) -> None:
        self.inputs: list[MidiInput] = []
        self.controllers: list[MidiInput] = []
        self.outputs: dict[str, Port] = {}  # by role
        self._ports: dict[tuple[str, ...], Port] = {}
        self._is_replacement = earlier is not None
        inputs = [("controller", part) for part in wiring.controllers]
        inputs += [("clock", wiring.clock_in)] if wiring.clock_in else []
        outputs = [(role, part) for role, part in (("clock", wiring.clock_out), ("notes", wiring.notes_out)) if part]
        found = earlier.found if earlier else _find(wiring.api, {"input": inputs, "output": outputs})
        for role, part in inputs:
            port = self._port(found["input", part], "input", part, f"{role} in")
            self._add_input(port, role, wiring.program_change)
        for role, part in outputs:
            self.outputs[role] = self._port(found["output", part], "output", part, f"{role} out")
        self.opened = earlier or Opened(found, tuple(source.port.name or "" for source in self.controllers))

    @property
    def all(self) -> list[Port]:
        """Each once."""
        return list(self._ports.values())

    def for_lights(self, display: Display) -> Port:
        """The output of a controller that is connected."""
        source = self.controllers[display.controller].port
        name: str | None = VIRTUAL
        if source.part != VIRTUAL:
            outputs = port_names(source.api, "output")
            name = output_for(source.api, source.name or "", outputs, display.ports, display.skip_ports)
        if name is None:
            raise BBCutError(f"{source.name} has no MIDI output to go with it; see 'bbcut devices'.")
        return self._port(Found(source.api, name), "output", source.part, "lights out")

    def _port(self, found: Found, direction: Direction, part: str, label: str) -> Port:
        key = (direction, label) if part == VIRTUAL else (direction, found.api, steady_name(*found))
        if key not in self._ports:
            port = Port(found, direction, part, label)
            if self._is_replacement:
                port.refresh()
            else:
                port.open()
            self._ports[key] = port
        return self._ports[key]

    def _add_input(self, port: Port, role: str, program_change: bool) -> None:
        source = next((source for source in self.inputs if source.port is port), None)
        if source is None:
            source = MidiInput(port, program_change=program_change)
            self.inputs.append(source)
        if role == "clock":
            source.is_clock = True
        elif source.controller is None:
            source.controller = len(self.controllers)
            self.controllers.append(source)


def _find(api: str | None, wanted: dict[Direction, list[tuple[str, str]]]) -> dict[tuple[str, str], Found]:
    """All before any is opened, so that a name can never mean a port of our own."""
    apis = working_apis(api)
    found: dict[tuple[str, str], Found] = {}
    for direction, roles in wanted.items():
        ports = list_ports(apis, direction) if roles else []
        for _, part in roles:
            if part == VIRTUAL:
                found[direction, part] = Found(apis[0], VIRTUAL)
            else:
                found[direction, part] = ports[pick_port(part, ports, f"MIDI {direction}")]
    return found
