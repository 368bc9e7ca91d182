"""Describes all that programs and seeds rely on. `python tests/project/surface.py` prints it, to keep at a release."""

import argparse
import contextlib
import dataclasses
import hashlib
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import numpy as np

import bbcut
from bbcut.commands.main import COMMANDS, main
from bbcut.engine.parameters import GLOBAL_PARAMETERS, SOUND_PARAMETERS
from bbcut.generators import PROCEDURES

MODULES = ("bbcut", "bbcut.analysis", "bbcut.analysis.follow", "bbcut.generators", "bbcut.patterns")


def arguments_of(name, function):
    """One line for each argument, with its place if it can be given by place."""
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        is_plain = isinstance(one.default, int | float | str | tuple | None)
        default = "" if one.default is one.empty else f"={one.default!r}" if is_plain else "=..."
        yield f"{name}({'*' if one.kind is one.KEYWORD_ONLY else place}, {one.name}{default})"


def members_of(name, kind):
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:] if issubclass(base, Exception))
    for member, value in inspect.getmembers(kind):
        if not member.startswith("_") and not hasattr(Exception, member):
            yield f"{name}.{member}"
            if inspect.isfunction(value) or inspect.ismethod(value):
                yield from arguments_of(f"{name}.{member}", value)


def python_names():
    for module in map(importlib.import_module, MODULES):
        for own in module.__all__:
            name, value = f"{module.__name__}.{own}", getattr(module, own)
            yield name
            if inspect.isclass(value):
                yield from members_of(name, value)
            if callable(value):
                with contextlib.suppress(ValueError):  # an exception has no signature
                    yield from arguments_of(name, value)


def flags():
    for command in COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"bbcut.commands.{command}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings:
                yield f"{command} {flag} {'switch' if action.nargs == 0 else 'value'}"


def set_keys():
    tables = {"": GLOBAL_PARAMETERS | SOUND_PARAMETERS} | {name: one.parameters for name, one in PROCEDURES.items()}
    for owner, table in tables.items():
        for key, one in table.items():
            yield f"{owner} {key}={one.default} from {one.low} to {one.high}".strip()
            yield from (f"{owner} {key} may be {choice}".strip() for choice in one.choices)


def keys_of(data, path):
    for item in data if isinstance(data, list) else ():
        yield from keys_of(item, path)
    for key, value in data.items() if isinstance(data, dict) else ():
        yield f"{path}.{key}"
        yield from keys_of(value, f"{path}.{key}")


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        main(line.split())
    return [json.loads(text) for text in out.getvalue().splitlines()]


def json_keys():
    for style, preset in (("cut", "jungle"), ("garage", "garage-genera")):
        Path("styles", style).mkdir(parents=True)
        for seed in range(2):
            bbcut.render(None, f"styles/{style}/{seed}.wav", preset=preset, bars=2, seed=seed, events="events.json")
        yield from keys_of(json.loads(Path("events.json").read_text(encoding="utf-8")), "--events")
    for line in (
        "analyze styles/cut/0.wav missing.wav",
        "tempo styles/cut/0.wav --tracker default --expected 135 --stats stats.json",
        "similar styles/cut/0.wav styles/garage",
        "identify styles/cut/0.wav --library styles/garage",
        "classify cross-validate styles --folds 2 --features drums",
    ):
        yield from keys_of(printed(f"{line} --json"), line.split()[0])
    printed("classify train styles -o model.npz --features drums")
    yield from keys_of(printed("classify predict model.npz styles/cut/0.wav --json"), "classify")
    yield from keys_of(json.loads(Path("stats.json").read_text(encoding="utf-8")), "--stats")


def cuts():
    for name in PROCEDURES:
        bbcut.render(procedure=name, bars=16, seed=7, events="cuts.json", rate=8000)
        rows = []
        for event in json.loads(Path("cuts.json").read_text(encoding="utf-8"))["events"]:
            sound = event["drum"] or round(event["source"], 3)
            rows.append([round(event["beat"], 6), round(event["length"], 6), round(event["gain"], 4), sound])
        yield f"{name}: {len(rows)} cuts, {hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]}"


def levels():
    """Of each bar, since the last bits of a sample differ from one processor to another."""
    for preset in ("jungle", "loop"):
        bars = np.array_split(bbcut.render(preset=preset, bars=8, bpm=170, seed=7).astype(float), 8)
        yield f"{preset}: " + " ".join(f"{bar.std():.4f}" for bar in bars)


PARTS = {part.__name__: part for part in (python_names, flags, set_keys, json_keys, cuts, levels)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(json.dumps({name: sorted(set(part())) for name, part in PARTS.items()}, indent=0))
