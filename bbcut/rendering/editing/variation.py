"""Breeds a passage from one parent or two."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from random import Random

from bbcut.core.errors import BBCutError
from bbcut.core.events import Event
from bbcut.core.parameters import Parameter
from bbcut.rendering.editing.mutation import Mutation, free_bars, mutated
from bbcut.rendering.editing.splicing import around, remainder, spliced
from bbcut.rendering.listing import replaying
from bbcut.rendering.passages import Passage
from bbcut.rendering.tracks import Track

AMOUNT = Parameter("amount", 0.3, 0, 1)


def vary(
    passage: Passage, amount: float | None, seed: int | str, *, lock: Collection[int] = (), other: Passage | None = None
) -> Passage:
    """A child that starts at beat 0. `lock` counts bars from 1.

    With `other`, about half of its bars are that parent's. An `amount` of None then changes nothing more.
    """
    passage = passage.at(Fraction(0))
    metre, locked = passage.metre_from_start, {bar - 1 for bar in lock}
    layers = [passage.part(index).until(passage.end) for index in range(len(passage.tracks))]
    kept = [event for layer in layers for event in layer if metre.bar_at(event.beat) in locked]
    if other:
        layers = _crossed(passage, layers, other.at(Fraction(0)), locked, Random(f"{seed}/cross"))
    if amount is not None:
        mutation = Mutation(amount, str(seed), locked)
        for index, track in enumerate(passage.tracks):
            layers[index] = mutated(layers[index], passage.material(index), metre, passage.beats, mutation, track.name)
    # A change beside a locked bar would otherwise untie its first or last cut.
    events = kept + [event for layer in layers for event in layer if metre.bar_at(event.beat) not in locked]
    beats, tempos, volume_db, name = passage.beats, passage.tempos, passage.volume_db, passage.name
    return replaying(passage.tracks, events, beats=beats, metre=metre, tempos=tempos, volume_db=volume_db, name=name)


def _crossed(
    passage: Passage, layers: Sequence[list[Event]], other: Passage, locked: Collection[int], random: Random
) -> list[list[Event]]:
    """Each half bar comes from one parent or the other, the same for all layers."""
    metre = passage.metre_from_start
    if other.metre_from_start != metre:
        raise BBCutError(f"One parent is in {metre} and the other in {other.metre}; cross two of the same metre.")
    partners = [_partner(track, other) for track in passage.tracks]
    if all(partner is None for partner in partners):
        raise BBCutError("One parent cuts a break and the other plays single drums; cross two of the same kind.")
    free = [bar.number for bar in free_bars([], metre, passage.beats, locked)]
    # A few bars would have few children, so those are crossed by halves.
    pieces = [(bar, halves) for bar in free for halves in ([(0, 2)] if len(free) > 3 else [(0, 1), (1, 2)])]
    taken = random.sample(pieces, (len(pieces) + random.randrange(2)) // 2)
    crossed = []
    for index, (events, partner) in enumerate(zip(layers, partners, strict=True)):
        if partner is not None:
            material, theirs = passage.material(index), _on_our_break(other, partner, passage, index)
            bars = {bar.number: bar for bar in free_bars(events, metre, passage.beats, locked)}
            for number, halves in taken:
                if bar := bars.get(number):
                    edges = (bar.line, bar.line + metre.bar_length(number) // 2, bar.end)
                    start, end = max(edges[halves[0]], bar.start), min(edges[halves[1]], bar.end)
                    if start < end:
                        rests = (remainder(event, start, material) for event in theirs[around(theirs, start, end)])
                        new = [_within(event, start, end) for event in rests if event and event.beat < end]
                        near = around(events, start, end)
                        events[near] = spliced(events[near], start, end, new, material)
        crossed.append(events)
    return crossed


def _partner(track: Track, other: Passage) -> int | None:
    """The other parent's layer of the same kind, and if it can be, of the same name."""
    alike = [index for index, one in enumerate(other.tracks) if bool(one.kit) == bool(track.kit)]
    return min(alike, key=lambda index: other.tracks[index].name != track.name, default=None)


def _on_our_break(other: Passage, partner: int, passage: Passage, index: int) -> list[Event]:
    """A layer of the other parent, going round for as long as ours, on our break and through our effects."""
    listed = vary(other, None, 0)
    tracks = [replace(track, source=passage.tracks[index].source) for track in listed.tracks]
    longer = replace(listed, tracks=tracks, end=passage.end, made_beats=passage.end)
    ours = passage.tracks[index].values
    return [
        event.but(layer=index, values={key: value for key, value in event.values.items() if key in ours})
        for event in longer.part(partner).until(passage.end)
    ]


def _within(event: Event, start: Fraction, end: Fraction) -> Event:
    ends_inside = event.beat + event.length < end
    length = min(event.length, end - event.beat)
    return event.but(length=length, tied=event.tied and event.beat > start, leads_on=event.leads_on and ends_inside)
