from itertools import groupby, takewhile

import pytest

from bbcut.core.time import Metre
from bbcut.generators.event_stream import EventStream


@pytest.fixture(scope="session")
def play(demo):
    """The events of a procedure's first bars."""

    def events(procedure, bars=16, /, *, metre="4/4", seed=0, source=demo, **settings):
        parsed = Metre.parse(metre)
        end = parsed.bar_start(bars)
        stream = EventStream(procedure, settings, source=source, metre=parsed, seed=seed)
        return list(takewhile(lambda event: event.beat < end, stream))

    return events


@pytest.fixture(scope="session")
def blocks(play):
    """The same, as a list of events for each whole block."""

    def grouped(*arguments, **settings):
        groups = [list(group) for _, group in groupby(play(*arguments, **settings), lambda event: event.block)]
        return [group for group in groups if len(group) == group[0].count]

    return grouped
