"""A recording as seen from a row of beats: whether they are the true ones, and which of them start bars.

The bar network reads one row a beat, so it knows a pattern at any tempo. The tempo is just one more feature, which lets
the pattern decide between 87 and 174 bpm.
"""

import numpy as np

from bbcut.analysis.beats import times_at, typical_period
from bbcut.analysis.features import BANDS, CHROMA_RATE, FRAME_RATE
from bbcut.analysis.network import STROKES, bar_network, stored_layers
from bbcut.analysis.result import BEATS_PER_BAR
from bbcut.analysis.signal import Floats, Indices

_GROUP_STARTS = np.array([0, 3, 6, 10, 16, 24, 34, 46, 58, 68])  # bands, pooled into a coarse spectrum
_CELL_EDGES = (np.arange(4) - 0.42) / 4  # sixteenths, with more room for a late stroke than an early one
_SLIP_COST = 25.0  # of a bar that is not four beats long, in summed log probability


def frame_table(levels: Floats, activations: Floats) -> Floats:
    """What is pooled into sixteenths: the strokes, and a coarse spectrum with its rises. (frames, columns)"""
    coarse = np.add.reduceat(levels, _GROUP_STARTS, axis=1) / np.diff([*_GROUP_STARTS, BANDS]).astype(np.float32)
    rises = np.maximum(coarse - np.concatenate([coarse[:1]] * 3 + [coarse])[: len(coarse)], 0)
    spread = (coarse - coarse.mean(axis=0)) / (coarse.std(axis=0) + 0.3)
    return np.concatenate([2 * activations[:, : len(STROKES)], 0.6 * spread, 0.5 * rises], axis=1)


def _pooled(operation: np.ufunc, table: Floats, edges: Floats) -> Floats:
    """`operation` over the rows between each edge and the next; zero outside the table."""
    rows = np.clip(np.ceil(edges).astype(int), 0, len(table) - 1)
    return operation.reduceat(table[: rows[-1] + 1], rows)[:-1] * (np.diff(rows) > 0)[:, None]


def cells(table: Floats, beats: Floats) -> Floats:
    """The table's highest values in each sixteenth, a row a beat."""
    counts = (np.arange(len(beats) + 1, dtype=float)[:, None] + _CELL_EDGES).ravel()[: 4 * len(beats) + 1]
    return _pooled(np.maximum, table, times_at(beats, counts) * FRAME_RATE).reshape(len(beats), -1)


def distances(rows: Floats, lag: int) -> Floats:
    """How far each row is from the one `lag` later."""
    return np.sqrt(((rows[lag:] - rows[:-lag]) ** 2).mean(axis=1))


def beat_rows(table: Floats, chroma: Floats, beats: Floats, repeats: int = 1, order: Indices | None = None) -> Floats:
    """The network's input, (beats * repeats, features). A loop is heard several times over.

    `order` lists the sixteenths to hear, if not each in turn.
    """
    count = len(beats)
    order = np.tile(np.arange(4 * count) if order is None else order, repeats)
    rows = cells(table, beats).reshape(4 * count, -1)[order].reshape(len(order) // 4, -1)
    eighths = _pooled(np.add, chroma, times_at(beats, np.arange(2 * count + 1) / 2) * CHROMA_RATE)[order[::2] // 2]
    period = typical_period(beats)
    octaves = np.log2(period / 0.5)
    tempo = np.tile(np.exp(-(((octaves - np.linspace(-0.8, 1.1, 8)) / 0.27) ** 2)), (len(rows), 1))
    harmony = _harmony(eighths / (period * CHROMA_RATE)).reshape(len(rows), -1)
    return np.concatenate([rows, _differences(rows), harmony, 2 * tempo], axis=1, dtype=np.float32)


def _differences(rows: Floats) -> Floats:
    """How far each beat is from those 1, 2, 4 and 8 beats before and after it."""
    columns = np.zeros((len(rows), 8), np.float32)
    for column, lag in enumerate((1, 2, 4, 8)):
        columns[lag:, column] = columns[:-lag, column + 4] = 3 * distances(rows, lag) - 1
    return columns


def _harmony(eighths: Floats) -> Floats:
    """For bass and treble, by the eighth: how pitches change over five reaches, and how loud and usual they are."""
    notes = eighths.reshape(-1, 2, 12)
    sums = np.concatenate([np.zeros((1, 2, 12), notes.dtype), np.cumsum(notes, axis=0)])
    here, reaches = np.arange(len(notes)), np.array([[1], [2], [4], [8], [16]])
    before, after = sums[here] - sums[np.maximum(here - reaches, 0)], sums[np.minimum(here + reaches, len(notes))]
    change = 3 * (1 - _cosine(before, after - sums[here])) * (here > 0)[:, None]
    extras = [np.log1p(notes.sum(axis=2)), 2 * _cosine(notes, sums[-1]) - 1]
    return np.concatenate([*change, *extras], axis=1)


def _cosine(first: Floats, second: Floats) -> Floats:
    # The small constant makes two silences alike.
    norms = np.sqrt(((first**2).sum(axis=-1) + 0.01) * ((second**2).sum(axis=-1) + 0.01))
    return ((first * second).sum(axis=-1) + 0.01) / norms


def judge(
    table: Floats, chroma: Floats, beats: Floats, *, looped: bool, order: Indices | None = None
) -> tuple[float, Floats]:
    """The log odds that `beats` are the true beats, and the log probability of each one's place in the bar."""
    count = len(beats) if order is None else len(order) // 4
    repeats = max(1, 24 // count) if looped else 1
    logits = bar_network(stored_layers("bars"), beat_rows(table, chroma, beats, repeats, order))
    logits = logits.reshape(repeats, count, -1).mean(axis=0)
    places = logits[:, :BEATS_PER_BAR]
    return float(logits[:, -1].mean()), places - np.logaddexp.reduce(places, axis=1, keepdims=True)


def count_places(evidence: Floats) -> tuple[Indices, float]:
    """Each beat's place in the bar, and how sure that is, from (beats, 4) log probabilities.

    The count runs on in fours unless many beats agree that it slipped, as it does at an edit or a bar of 2/4.
    """
    beats = np.arange(len(evidence))
    by_phase = evidence[beats[:, None], (beats[:, None] + np.arange(BEATS_PER_BAR)) % BEATS_PER_BAR]
    totals, sources = [0.0] * BEATS_PER_BAR, []
    for row in by_phase.tolist():
        leader = totals.index(max(totals))
        slipped = totals[leader] - _SLIP_COST
        sources.append([phase if total >= slipped else leader for phase, total in enumerate(totals)])
        totals = [max(total, slipped) + gain for total, gain in zip(totals, row, strict=True)]
    path = [totals.index(max(totals))]
    for source in sources[:0:-1]:
        path.append(source[path[-1]])
    phases = np.array(path[::-1])
    # Neighbouring beats share their evidence, so it is averaged and not summed.
    rivals = by_phase[beats[:, None], (phases[:, None] + np.arange(BEATS_PER_BAR)) % BEATS_PER_BAR].mean(axis=0)
    return (beats + phases) % BEATS_PER_BAR, float(np.exp(rivals[0] - np.logaddexp.reduce(rivals)))
