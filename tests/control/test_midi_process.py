from types import SimpleNamespace

from bbcut.control.midi_messages import START, STOP, TICK
from bbcut.control.midi_process import _PortLoop


def test_no_tick_of_the_last_run_follows_its_stop():
    """After a Start, such a tick would put a follower ahead for the rest of the set."""
    sent = []
    loop = _PortLoop(None, SimpleNamespace(outputs={"clock": SimpleNamespace(send=lambda data: sent.append(data[0]))}))
    for order in ([(-9, TICK), (-6, TICK)], [(-8, STOP), (-7, START), (-5, TICK)]):
        loop._take([(seconds, "clock", bytes([status])) for seconds, status in order])
    loop._send_due()
    assert sent == [TICK, STOP, START, TICK]
