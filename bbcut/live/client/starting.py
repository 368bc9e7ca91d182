"""Puts a set together with all that listens to it, for the command and for `Player` alike."""

from bbcut.core.storage import PathLike
from bbcut.live.client.live_set import LiveSet
from bbcut.live.client.pad_requests import PadRequests


def start_set(
    live_set: LiveSet, bars: int | None, record: PathLike | None, depth: int, controller_map: PathLike | None
) -> None:
    """Returns once the music has begun."""
    live_set.attach(PadRequests(live_set))
    live_set.start(bars, record, depth, controller_map)
