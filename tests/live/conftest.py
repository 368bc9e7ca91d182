import contextlib
import subprocess
import sys

import pytest

import bbcut
from bbcut.control.ports import _client


@pytest.fixture
def port(jack):
    """Makes a real MIDI port on the test server: an "output" for bbcut to hear, or an "input" to hear bbcut."""
    clients = []

    def make(direction, name):
        clients.append(client := _client("jack", direction))
        if direction == "input":
            client.ignore_types(sysex=True, timing=False, active_sense=True)
        client.open_virtual_port(name)
        return client

    yield make
    for client in clients:
        client.delete()


@pytest.fixture(scope="session")
def drain():
    def messages(client):
        heard = []
        while (found := client.get_message()) and found[0]:
            heard.append(tuple(found[0]))
        return heard

    return messages


@pytest.fixture
def player(jack):
    """Starts a `Player`, whose messages gather in its `told`."""
    with contextlib.ExitStack() as stack:

        def start(source=None, **options):
            told = []
            made = bbcut.Player(source, device="system", midi_api="jack", on_message=told.append, **options)
            made.told = told
            made.said = lambda words: any(words in message for message in told)
            return stack.enter_context(made)

        yield start


@pytest.fixture
def play(jack, tmp_path):
    """Starts the real command and returns its process once it is playing."""
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "bbcut", "play", "--no-ui", "--device", "system", *map(str, arguments)]
        processes.append(process := subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True))
        while not (line := process.stderr.readline()).startswith("Playing"):
            assert line and not line.startswith("bbcut:"), line
        return process

    yield start
    for process in processes:
        process.terminate()
        process.communicate()


@pytest.fixture
def probe(jack):
    """A JACK client that records two ports, once told to `listen` to them."""
    from benchmarks.probe import probing

    with probing(2) as made:
        yield made
