"""CPU time to import the generators and to draw each procedure's events, with no audio made.

python -m benchmarks.procedures
"""

import subprocess
import sys
import tempfile
import time
from itertools import islice

from bbcut.breaks.loading import load_break
from bbcut.generators import PROCEDURES
from bbcut.generators.event_stream import EventStream

EVENTS = 3000
RUNS = 7
BPM = 170

# The command line has loaded these standard modules before it needs a generator.
IMPORT = """
import argparse, dataclasses, fractions, pathlib, random, time, typing
import bbcut.core.breaks, bbcut.core.events, bbcut.core.storage, bbcut.core.parameters
start = time.process_time()
import bbcut.generators
print(time.process_time() - start)
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:  # compiled once, as an installed package is
        command = [sys.executable, "-E", "-X", f"pycache_prefix={cache}", "-c", IMPORT]
        imports = [float(subprocess.check_output(command)) for _ in range(RUNS)]
    print(f"import bbcut.generators: {min(imports) * 1000:.1f} ms")
    source = load_break(None)
    for name in PROCEDURES:
        times = []
        for _ in range(RUNS):
            start = time.process_time()
            *_, last = islice(EventStream(name, source=source), EVENTS)
            times.append(time.process_time() - start)
        speed = float(last.beat) * 60 / BPM / min(times)
        print(f"{name:20}{min(times) * 1000:6.1f} ms for {EVENTS} events{speed:8.0f} x real time at {BPM} bpm")


if __name__ == "__main__":
    main()
