"""Feeds a take to the engine, forwards or from any moment."""

import bisect
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from stage.cues import Happening, Place
from stage.cues.mask_state import StoredLook
from stage.cues.place import check_look
from stage.engine import Engine, Performer, Production, Programme, Snapshot
from stage.errors import UserError
from stage.face.repertoire import Repertoire, amended
from stage.production.faces.folder import read_face_edits
from stage.production.show.puppet_parts import SOURCES
from stage.runtime.latency import light_after_exposure
from stage.takes.events import AMENDMENTS, Event
from stage.takes.manifest import PRODUCTION
from stage.takes.pose_history import PoseHistory
from stage.takes.streams import STALE_S
from stage.takes.take import Take
from stage.tracking import Track
from stage.vocabulary import Lips

log = logging.getLogger(__name__)
EVENTS_BETWEEN_BOOKMARKS = 1500  # few enough to carry out well within a second
Edits = Callable[[str], Programme] | None  # None: the take's own edits are not wanted, as with another show


class _Bookmark(NamedTuple):
    snapshot: Snapshot
    offset: int  # of the next event in the take's file


class Player:
    """`read_through` once; then `play_to` and `seek` leave the engine as it was at that time."""

    def __init__(self, take: Take, production: Production, edits: Edits, pose_history: PoseHistory) -> None:
        self.take = take
        self.pose_history = pose_history
        self.engine = Engine(production)
        self.t = take.start
        self.muted = False
        self._edits = edits
        self._amended: dict[int, Repertoire] = {}
        self._next: Event | None
        self._bookmarks = [_Bookmark(self.engine.snapshot(), 0)]
        self._open_events(0)

    @property
    def t_light(self) -> float:
        """As in the table of poses, the newest frame's time plus the latency; later, if frames have stopped."""
        track = self.engine.track
        t = track.t if track and self.t - track.t < STALE_S else self.t
        return light_after_exposure(t, self.engine.production.rig.latency_ms)

    def read_through(self) -> Iterator[Happening]:
        """Everything that the commands did, from start to end. It leaves bookmarks for `seek`."""
        self._go_back_to(0)
        del self._bookmarks[1:]
        for count, (event, offset) in enumerate(self.take.events(), 1):
            yield from self._apply(event)
            if count % EVENTS_BETWEEN_BOOKMARKS == 0:
                self._bookmarks.append(_Bookmark(self.engine.snapshot(), offset))
        yield from self.engine.advance(self.take.end)
        self.seek(self.take.start)

    def play_to(self, t: float) -> list[Happening]:
        happenings = []
        while self._next and (self._next.t <= t or self._next.cause is not None or self._next.swap):
            if not (self.muted and self._next.command):
                happenings += self._apply(self._next)
            self._next = next(self._events, (None,))[0]
        self.t = t
        tracks = self.pose_history.newest(t)
        for performer in self.engine.performers:
            self._feed(performer, tracks[performer.index] if tracks else None)
        return happenings + self.engine.advance(t)

    def _feed(self, performer: Performer, track: Track | None) -> None:
        mask = performer.index
        if self.take.masks > 1 and track and not track.pose:  # the others look at where it was last seen
            performer.use_track(self.pose_history.last_seen(self.t, mask))
        performer.use_track(track)
        performer.mouth(*self.take.heard(self.t, mask) or (0, Lips.at_rest()))
        for source in SOURCES:
            performer.pull(source, self.take.pull(source, self.t, mask))

    def seek(self, t: float) -> None:
        """The recorded cues up to `t` count even when they are muted, so that one can practise from there."""
        passed = bisect.bisect_right(self._bookmarks, t, key=lambda bookmark: bookmark.snapshot.now)
        self._go_back_to(max(passed - 1, 0))
        muted = self.muted
        self.muted = False
        self.play_to(t)
        self.muted = muted

    def _go_back_to(self, bookmark: int) -> None:
        snapshot, offset = self._bookmarks[bookmark]
        self.engine.restore(snapshot)
        self._open_events(offset)

    def _open_events(self, offset: int) -> None:
        self._events = self.take.events(offset)
        self._next = next(self._events, (None,))[0]

    def _apply(self, event: Event) -> list[Happening]:
        if event.command:
            return self.engine.obey(event.t, event.source, event.command)
        if event.show and self._edits:
            return self.engine.reload(event.t, self._edits(event.show))
        if event.amendment:
            return self.engine.adopt(event.t, self._amendment(event.amendment))
        place = event.place
        if place is None:
            return []
        if not self._edits and not place.position.launched:  # another show starts from its own first cue
            place = replace(place, position=self.engine.director.place(event.t).position)
        return take_up(self.engine, event.t, place, log.debug)

    def _amendment(self, number: int) -> Repertoire:
        if number not in self._amended:
            folder = self.take.folder / PRODUCTION / AMENDMENTS / str(number)
            files = [path.relative_to(folder).as_posix() for path in folder.rglob("*")]
            self._amended[number] = amended(
                self.engine.production.repertoire,
                read_face_edits(folder, files, self.engine.production.repertoire.units),
            )
        return self._amended[number]


def take_up(engine: Engine, t: float, place: Place, complain: Callable[[str], None]) -> list[Happening]:
    """Go on from a saved place. If its cue has gone, restore the looks alone; if a face has, use the script's."""
    director = engine.director
    fired = next((index + 1 for index, cue in enumerate(director.show.cues) if cue.cue == place.position.last), 0)
    stored: dict[str, StoredLook] = {}
    for mask in director.masks:
        if (own := place.of_mask(mask.index, mask.name)) is None:
            continue
        try:
            check_look(own.look, director.names)
        except UserError as error:
            complain(f"the show cannot be taken up where it was: {error}")
            look = replace(mask.look_before(fired), brightness=own.look.brightness, blackout=own.look.blackout)
            own = replace(own, look=look)
        stored[mask.name] = own
    silent = {name: replace(own, line=None) for name, own in stored.items()}
    for position, masks in ((place.position, stored), (director.place(t).position, silent)):
        try:
            return engine.take_up(t, replace(place, position=position, masks=masks))
        except UserError as error:
            complain(f"the show cannot be taken up where it was: {error}")
    return []
