"""Keeps a controller's lights as they should be, sending no more than what has changed."""

from bbcut.control.ports import Port
from bbcut.control.wiring import Display

_MOST_AT_ONCE = 16  # so that a whole grid never holds up a tick, or overruns the device


class LightOutput:
    """One controller's output. `display` is what it should show."""

    def __init__(self, port: Port, display: Display) -> None:
        self.port = port
        self._display = display
        self._shown: dict[tuple[int, int], bytes] = {}
        self._waiting: list[bytes] = []
        self.start_again()

    def start_again(self) -> None:
        """For a device that has just been plugged in."""
        self._shown.clear()
        for message in self._display.on_open:
            self.port.send(message)
        self.show(self._display)

    def show(self, display: Display) -> None:
        """`send_some` does the sending."""
        self._display = display
        lights = {_light_of(message): message for message in display.lights}
        for light, message in self._shown.items():
            lights.setdefault(light, message[:2] + b"\0")  # its pad has been taken out of the map
        self._waiting = [message for light, message in lights.items() if self._shown.get(light) != message]

    def send_some(self) -> None:
        """Call it often."""
        for message in self._waiting[:_MOST_AT_ONCE]:
            self.port.send(message)
            self._shown[_light_of(message)] = message
        del self._waiting[:_MOST_AT_ONCE]

    def put_back(self) -> None:
        """Leave the device dark, and in its usual mode."""
        for message in self._display.on_close:
            self.port.send(message)


def _light_of(message: bytes) -> tuple[int, int]:
    """The channel chooses brightness or pulsing, not another light."""
    return message[0] & 0xF0, message[1]
