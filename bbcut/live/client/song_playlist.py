"""A song as it is played live: in its written order, unless the performer launches, holds or skips a section."""

from dataclasses import replace
from fractions import Fraction

from bbcut.core.errors import BBCutError, brief, suggest
from bbcut.core.parameters import plain_name
from bbcut.live.client.launcher import Launcher
from bbcut.live.client.scene_feed import ScenePlan
from bbcut.rendering.arranger import Arranger, Visit
from bbcut.rendering.listing import listed_passage
from bbcut.rendering.passages import Passage

_SILENT_BARS = 64


class SongPlaylist:
    """If `stays_open`, silence follows the last section, for the performer to go on. Otherwise the set ends with it."""

    def __init__(self, arranger: Arranger, launcher: Launcher, *, stays_open: bool) -> None:
        self.arranger = arranger
        self.is_held = False
        self._stays_open = stays_open
        self._launcher = launcher
        self._left_at: Visit | None = None

    @property
    def names(self) -> list[str]:
        return [section.name for section in self.arranger.song.sections]

    @property
    def visit(self) -> Visit | None:
        """The section that is heard. None after the end, and while other music is playing."""
        return self._launcher.feeds[0].plan.visit

    @property
    def current(self) -> int | None:
        """The index of the section that is heard."""
        return self._place_of(self.visit)

    @property
    def next(self) -> int | None:
        """The index of the section that will follow."""
        feeds = list(self._launcher.feeds)
        heard, coming = feeds[0].plan.visit, feeds[-1].plan.visit
        if coming is heard and heard and self.is_playing:
            coming = heard if self.is_held else heard.arranger.after(heard)
        return self._place_of(coming)

    @property
    def is_playing(self) -> bool:
        return self._launcher.playlist is self

    def at(self, beat: Fraction) -> ScenePlan:
        visit = self.arranger.at(beat)
        return self._joined(visit, beat) if visit else _silence(self.arranger.first().passages[0], beat)

    def from_the_top(self, beat: Fraction) -> ScenePlan:
        return self._joined(self.arranger.launch(0, beat, None), beat)

    def after(self, plan: ScenePlan) -> ScenePlan | None:
        assert plan.passage
        visit, end = plan.visit, plan.passage.end
        if visit and end >= visit.end:
            self._left_at = visit
            visit = self.arranger.launch(visit.index, end, visit) if self.is_held else self.arranger.after(visit)
        if visit:
            return self._joined(visit, end)
        return _silence(plan.passage, end) if self._stays_open else None

    def launch(self, section: int | str, when: str) -> str:
        """Play a section, given by its name or by its number from 1. Returns its name."""
        index, last = self._index_of(section), self._last_visit()
        self._launcher.launch_playlist(
            self, lambda beat: self._joined(self.arranger.launch(index, beat, last), beat), when
        )
        return self.names[index]

    def skip(self, step: int, when: str) -> str:
        """Play the section that would follow or, with a step of -1, the one written before. Returns its name."""
        visit = self._last_visit()
        for _ in range(step):
            visit = self.arranger.after(visit) or self.arranger.launch(0, visit.end, visit)
        return self.launch(1 + (visit.index + min(step, 0)) % len(self.names), when)

    def hold(self, is_held: bool) -> None:
        self.is_held = is_held
        if self.is_playing:
            self._launcher.choose_sequel_again()

    def leave(self) -> None:
        """Other music is about to play. The song's place is kept."""
        self._left_at = self._last_visit()

    def resume(self, when: str) -> str:
        """Play the section that was left, from its start. Returns its name."""
        return self.launch(self._last_visit().index + 1, when)

    def rearrange(self, arranger: Arranger, when: str) -> None:
        """Carry on from the same place in another version of the song."""
        last, old = self._last_visit(), self.arranger
        names = [section.name for section in arranger.song.sections]
        index = names.index(last.name) if last.name in names else min(last.index, len(names) - 1)
        same = arranger.at(last.start)
        if not (same and (same.index, same.start) == (index, last.start)):
            same = replace(
                arranger.launch(index, last.start, last), counts=(*last.counts, *[0] * len(names))[: len(names)]
            )

        def plan_at(beat: Fraction) -> ScenePlan:
            if same.start <= beat < same.end:
                return self._joined(same, beat)
            following = same if self.is_held or beat < same.start else arranger.after(same)
            if following and following.start != beat:
                following = arranger.launch(following.index, beat, same)
            return self._joined(following, beat) if following else _silence(same.passages[0], beat)

        self.arranger, self._left_at = arranger, same
        try:
            if self.is_playing:
                self._launcher.launch_playlist(self, plan_at, when)
        except BaseException:
            self.arranger, self._left_at = old, last
            raise

    def _last_visit(self) -> Visit:
        """The one that is heard or has been asked for, or else the one at which the song was left."""
        visit = self._launcher.chosen_plan.visit if self.is_playing else None
        return visit or self._left_at or self.arranger.first()

    def _place_of(self, visit: Visit | None) -> int | None:
        """By name, since it may be from before the song was edited."""
        names = self.names
        return names.index(visit.name) if visit and visit.name in names else None

    def _joined(self, visit: Visit, beat: Fraction) -> ScenePlan:
        passage = next(passage for passage in visit.passages if passage.end > beat)
        return ScenePlan.of(passage.between(beat, passage.end), visit)

    def _index_of(self, section: int | str) -> int:
        names = self.names
        if isinstance(section, str):
            plain = [plain_name(name) for name in names]
            if plain_name(section) not in plain:
                raise BBCutError(f"There is no section called {brief(section)}; {suggest(section, names)}")
            return plain.index(plain_name(section))
        if section > len(names):
            raise BBCutError(f"There is no section {section}; the song has {len(names)}.")
        return section - 1


def _silence(like: Passage, beat: Fraction) -> ScenePlan:
    """The same layers with nothing to play, so that their tails ring out."""
    beats, tempos = like.metre.bar_start(_SILENT_BARS), [(0.0, like.bpm)]
    passage = listed_passage(
        like.tracks, [], beats=beats, metre=like.metre, tempos=tempos, volume_db=like.volume_db, name="the end"
    )
    return ScenePlan.of(passage.at(beat), sets_tempo=False)
