"""Choosing among the lists that PortAudio gives on each system."""

import pytest

from bbcut import BBCutError
from bbcut.live.server.devices import Device, choose_device, choose_input

JACK = "JACK Audio Connection Kit"


def listed(*rows):
    return [
        Device(number, name, host, inputs, outputs, 48000, 0.01, tuple(defaults))
        for number, (name, host, inputs, outputs, *defaults) in enumerate(rows)
    ]


WINDOWS = listed(
    ("Speakers (Scarlett 2i2 USB Audi", "MME", 0, 2, "output"),
    ("Microphone (Webcam)", "MME", 1, 0, "input"),
    ("Speakers (Scarlett 2i2 USB Audio)", "Windows DirectSound", 0, 2, "output"),
    ("Headphones (Realtek)", "Windows WASAPI", 0, 2),
    ("Speakers (Scarlett 2i2 USB Audio)", "Windows WASAPI", 0, 2, "output"),
    ("Microphone (Webcam)", "Windows WASAPI", 1, 0, "input"),
    ("Line (Scarlett 2i2 USB Audio)", "Windows WASAPI", 2, 0),
)
ALSA = [("HDA: Analog (hw:0,0)", "ALSA", 2, 2), ("sysdefault", "ALSA", 128, 128), ("jack", "ALSA", 2, 2)]
DEFAULT = ("default", "ALSA", 32, 32, "input", "output")
JACKD = listed(*ALSA, DEFAULT, ("reverb", JACK, 2, 2), ("system", JACK, 2, 2, "input", "output"))
PIPEWIRE = listed(*ALSA, DEFAULT, ("HDMI", JACK, 0, 2, "output"))


@pytest.mark.parametrize(
    ("devices", "name", "number"),
    [
        (WINDOWS, None, 4),
        (WINDOWS, "Speak", 4),
        (WINDOWS, "speak, mme", 0),
        (WINDOWS, "DirectSound", 2),
        (WINDOWS, "Speakers (Scarlett 2i2 USB Audio) (Windows DirectSound)", 2),
        (JACKD, None, 5),
        (JACKD, "jack", 5),
        (JACKD, "sys", 5),
        (JACKD, "default", 3),
        (JACKD, "hw:0,0", 0),
        (JACKD, "jack, alsa", 2),
        (PIPEWIRE, None, 3),
        (listed(*ALSA, DEFAULT), "jack", 2),
    ],
)
def test_a_card_is_reached_through_its_best_host(devices, name, number):
    assert choose_device(devices, name, "output").number == number


def test_two_cards_or_none_are_refused_with_the_choices():
    with pytest.raises(BBCutError, match=r"more than one.*Scarlett.*Realtek"):
        choose_device(WINDOWS, "r", "output")
    with pytest.raises(BBCutError, match=r"no audio output called 'Webcam'.*Speakers"):
        choose_device(WINDOWS, "Webcam", "output")


@pytest.mark.parametrize(("output", "name", "number"), [(4, None, 6), (3, None, 5), (4, "web", 5), (0, "web", 1)])
def test_the_input_is_the_same_cards_on_the_same_host(output, name, number):
    assert choose_input(WINDOWS, name, WINDOWS[output]).number == number
