"""The tempo, the metre, the bars and the span to loop, and how sure they are."""

from dataclasses import dataclass, replace

import numpy as np

from bbcut.analysis import attacks, candidates, doubt, hockman, layout_choice, layouts
from bbcut.analysis.candidates import Candidate
from bbcut.analysis.hearing import Hearing
from bbcut.analysis.layouts import Layout
from bbcut.analysis.onsets import find_onsets
from bbcut.analysis.result import BEATS_PER_BAR, Analysis, Stated
from bbcut.analysis.signal import Floats
from bbcut.analysis.sound import Sound

_MIN_ONSETS = 3
_GUESS = 0.15
_NO_PULSE = 0.03
_PLAUSIBLE = 0.2  # a layout less likely than this does not overturn the count in fours
_RULED_OUT = 0.005  # a rival less likely than this is forgotten
_RIVAL_COUNTS = 3
_HOPELESS = 8  # in log odds behind the best count
_STATED_ODDS = 150  # how much likelier a layout becomes if it has the metre or the start that somebody stated
_CLEAN_ODDS = 3  # and if it is a plain loop of 4/4, which is the worst one to spoil
_FIRST_ODDS = 1.5  # the best count in fours keeps a near tie
_MAX_EVEN_BEATS = 16  # in a longer take, the beats must follow the drummer
_MIX_CONFIDENCE = 0.8  # under a band, even listeners disagree on whether to count in half time


@dataclass(frozen=True)
class Contest:
    """Every account of a file."""

    found: list[Candidate]
    layouts: list[Layout]
    clues: Floats  # a row for each layout


def timing_onsets(heard: Hearing) -> tuple[Floats, bool]:
    """The onsets that tempo is judged by, and whether they are real hits."""
    onsets = find_onsets(heard)
    if len(onsets) >= _MIN_ONSETS:
        return onsets, True
    return find_onsets(heard, "flux"), False  # a voice or a synthesiser may keep time with no attack of a drum's


def hold_contest(heard: Hearing, onsets: Floats, stated: Stated, method: str = "network") -> Contest:
    """Draw up the layouts. The first is the best count in fours, if there is any."""
    sound = heard.sound
    strengths = attacks.strengths(sound.mono, onsets - sound.origin_seconds)
    found = candidates.find_candidates(heard, onsets, stated.bpm)
    close = [one for one in found[:_RIVAL_COUNTS] if one.score > found[0].score - _HOPELESS]
    offered = [layouts.in_fours(sound, one, *candidates.places_in_bar(heard, one)) for one in close]
    if method == "hockman" and found:
        places, certainty = candidates.places_in_bar(heard, found[0])
        theirs = hockman.places_in_bar(sound.mono, found[0].beats - sound.origin_seconds)
        # The paper's method has no confidence of its own, so it gets the network's as far as the two agree.
        offered[0] = layouts.in_fours(sound, found[0], theirs, certainty * float(np.mean(theirs == places)))
    bar_beats = _odd_bar_beats(stated)
    if (
        not found
        or bar_beats not in (None, BEATS_PER_BAR)
        or not _is_beyond_doubt(offered[0], found, onsets[strengths > 0.35])
    ):
        offered += layouts.others(heard, onsets, strengths, close, stated.bpm, bar_beats)
    distinct: list[Layout] = []
    for layout in offered:
        # A cut that turns out to be a loop is kept as both.
        if not any(layout.agrees_with(other) and (other.kind != "cut" or layout.kind == "cut") for other in distinct):
            distinct.append(layout)
    clues = [layout_choice.clues(heard, onsets, strengths, found, layout) for layout in distinct]
    return Contest(found, distinct, np.array(clues))


def _is_beyond_doubt(layout: Layout, found: list[Candidate], strong_onsets: Floats) -> bool:
    """Whether a file is so plainly a loop of 4/4, played to its end, that looking further would waste time."""
    is_phrase = layout.kind == "exact" and layout.bars in (2, 4, 8, 16) and layout.line.share > 0.85
    is_played_out = strong_onsets[-1] > layout.span.end_seconds - 2.2 * layout.period_seconds
    return is_phrase and is_played_out and min(layout.bar_certainty, candidates.certainty(found)) > 0.85


def _odd_bar_beats(stated: Stated) -> float | None:
    """Bars of 2/4 or 8/4 are heard as 4/4, and only then counted as stated."""
    beats = stated.bar_beats
    return BEATS_PER_BAR if beats and not (BEATS_PER_BAR % beats and beats % BEATS_PER_BAR) else beats


def find_timing(heard: Hearing, stated: Stated, method: str) -> Analysis:
    """An analysis without its onsets and hits."""
    sound = heard.sound
    onsets, has_hits = timing_onsets(heard)
    if len(onsets) < _MIN_ONSETS:
        return without_pulse(sound, stated, "There are too few hits to find a tempo.")
    contest = hold_contest(heard, onsets, stated, method)
    chances = _chances(contest, stated)
    layout = _winner(contest, chances, stated, method)
    if layout is None:
        return without_pulse(sound, stated, "The hits follow no steady pulse.")
    ranked = [(contest.layouts[index], float(chances[index])) for index in np.argsort(-chances)]
    agrees = layout.agrees_with if stated.downbeat_seconds is None else layout.has_tempo_of
    confidence = min(sum(chance for other, chance in ranked if agrees(other)), 1.0 if has_hits else _GUESS)
    is_recording = layout.kind == "cut" and layout.bars >= 2
    if is_recording and confidence > _MIX_CONFIDENCE and not stated.bpm and heard.is_full_mix:
        confidence = _MIX_CONFIDENCE
    rivals = [(other, chance) for other, chance in ranked if chance > _RULED_OUT and not agrees(other)]
    message = doubt.explain(layout, confidence, rivals, stated, has_hits=has_hits)
    rival_bpms = [other.bpm for other, _ in rivals if not other.has_tempo_of(layout)]
    if stated.downbeat_seconds is not None:
        layout = layouts.through(sound, layout, stated.downbeat_seconds)
    if stated.bar_beats and stated.bar_beats != layout.bar_beats:
        layout = layouts.recounted(sound, layout, stated.bar_beats)
    found = _described(sound, layout, stated.bpm or layout.bpm)
    if layout.kind == "tail" and not _ends_on_a_hit(sound, layout, onsets):
        found = replace(found, tail_seconds=max(0.0, sound.last_seconds - layout.span.end_seconds))
    return replace(found, confidence=confidence, message=message, rival_bpms=tuple(rival_bpms))


def _chances(contest: Contest, stated: Stated) -> Floats:
    """The probability of each layout, given what has been stated."""
    if not contest.layouts:
        return np.zeros(0)
    odds = layout_choice.odds(contest.clues)
    odd_bar_beats = _odd_bar_beats(stated)
    for index, layout in enumerate(contest.layouts):
        if odd_bar_beats not in (None, BEATS_PER_BAR) and layout.bar_beats == odd_bar_beats:
            odds[index] *= _STATED_ODDS
        if stated.downbeat_seconds is not None and layout.loops_from(stated.downbeat_seconds):
            odds[index] *= _STATED_ODDS
    return odds / (odds.sum() + 1)


def _winner(contest: Contest, chances: Floats, stated: Stated, method: str) -> Layout | None:
    """The likeliest layout. Between tempos of one kind of layout, the count in fours wins unless it is ruled out."""
    has_pulse = bool(contest.found) and bool(stated.bpm or candidates.certainty(contest.found) >= _NO_PULSE)
    if not has_pulse:
        return contest.layouts[int(chances.argmax())] if chances.max(initial=0) > _PLAUSIBLE else None
    first = contest.layouts[0]
    if method == "hockman":
        return first
    # Layouts that would be played alike do not split the vote.
    merits = np.array([[one.agrees_with(other) for other in contest.layouts] for one in contest.layouts]) @ chances
    for index, layout in enumerate(contest.layouts[1:], 1):
        is_recount = layout.bar_beats == BEATS_PER_BAR and layout.bars >= 1 and layout.kind in ("exact", "cut")
        is_overruled = is_recount and first.kind in ("exact", layout.kind) and merits[0] > _RULED_OUT
        if is_overruled or _drops_a_rest(first, layout):
            merits[index] = 0
    merits[1:] *= merits[1:] > _PLAUSIBLE
    merits[0] *= _CLEAN_ODDS if first.kind == "exact" else _FIRST_ODDS
    best = contest.layouts[int(merits.argmax())]
    if best.kind != "cut":
        return best
    # The same bars as a loop have the file's own ends, which place them better than the hits do.
    loops = [one for one in contest.layouts if one.kind != "cut" and one.agrees_with(best)]
    return next((one for one in loops if one.span.beats <= _MAX_EVEN_BEATS or one.kind == "pickup"), best)


def _drops_a_rest(whole: Layout, layout: Layout) -> bool:
    """Whether the layout would leave three bars of four, or seven of eight: then the empty one is meant."""
    is_phrase = whole.kind == "exact" and whole.bars in (4, 8, 16) and layout.has_tempo_of(whole)
    return is_phrase and layout.kind != "cut" and layout.span.beats == whole.span.beats - BEATS_PER_BAR


def _ends_on_a_hit(sound: Sound, layout: Layout, onsets: Floats) -> bool:
    """Whether what follows a loop is a closing stroke, which would double the first if it were folded round."""
    strengths = attacks.strengths(sound.mono, onsets - sound.origin_seconds)
    return bool((strengths[onsets > layout.span.end_seconds - candidates.EDGE_SECONDS] > 0.6).any())


def _described(sound: Sound, layout: Layout, bpm: float) -> Analysis:
    def inside(times: Floats) -> tuple[float, ...]:
        return tuple(times[(times > -candidates.EDGE_SECONDS) & (times < sound.seconds)].clip(0).tolist())

    span = layout.span
    return Analysis(
        bpm=float(bpm),
        alternatives=(bpm / 2, bpm * 2),
        bars=max(1, int(layout.bars)),
        metre=layout.metre,
        beats=inside(layout.beats),
        downbeats=inside(layout.downbeats),
        is_loop=layout.kind != "cut",
        start_seconds=span.start_seconds,
        end_seconds=span.end_seconds,
        span_beats=span.beats if span.beats % 1 else int(span.beats),
    )


def without_pulse(sound: Sound, stated: Stated, message: str) -> Analysis:
    """No tempo, unless one was given: then even beats, with no confidence."""
    if stated.bpm is None:
        return Analysis(end_seconds=sound.seconds, message=message)
    start, period = stated.downbeat_seconds or 0.0, 60 / stated.bpm
    count, bar_beats = max(1, round((sound.seconds - start) / period)), stated.bar_beats or BEATS_PER_BAR
    return Analysis(
        bpm=float(stated.bpm),
        alternatives=(stated.bpm / 2, stated.bpm * 2),
        bars=max(1, int(count // bar_beats)),
        beats=tuple((start + period * np.arange(count)).tolist()),
        downbeats=tuple((start + period * np.arange(0, count, bar_beats)).tolist()),
        start_seconds=start,
        end_seconds=start + count * period,
        span_beats=count,
        message=message,
    )
