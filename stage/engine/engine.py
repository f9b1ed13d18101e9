"""One cue list, and the performers that it directs."""

import copy
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from stage.cues import Carried, Command, Director, Gestured, Happening, LineChanged, Look, LookChanged, Place, Verb
from stage.cues.happenings import Swapped
from stage.engine.performer import Performer
from stage.engine.picture import Picture
from stage.engine.production import Production, Programme
from stage.engine.snapshot import Snapshot
from stage.face import Repertoire, Visage
from stage.geometry import Floats
from stage.puppet import Pull
from stage.tracking import EnsembleTracker, Spots, Track, TrackedFrame, Tracker, Window
from stage.tracking.tracked_frame import Swap
from stage.tracking.windows import Windows, enclosing
from stage.vocabulary import Lips

_STOP_CAPTURES = (Verb.STOP, Verb.PANIC, Verb.BACK, Verb.RESET)  # a captured gesture can run for minutes


class Engine:
    """The devices' threads may call `hear`, `mouth` and `pull` at any time, and one of them may do the tracking.

    One other thread, the one that draws, calls the rest.
    """

    def __init__(self, production: Production) -> None:
        self.production = production
        self.programme = production.programme
        self.director = Director(production.programme.show, production.names, Look(production.opening_face))
        self.performers = tuple(Performer(production, index) for index in range(len(production.masks)))
        self.now = 0.0
        self._swaps: deque[Swap] = deque()  # from the drawing thread to the tracking one
        self.restart_tracking()

    # Tracking, for all the masks and cameras

    def windows(self, camera: int, t: float) -> Windows:
        """Where to look for the LEDs in that camera's frame with the stamp `t`; None for all of it."""
        return self.ensemble.windows(camera, t)

    def see_frame(self, camera: int, t: float, spots: Spots) -> TrackedFrame:
        """`t` is the middle of the exposure, on that camera's own clock."""
        ensemble = self.ensemble
        while self._swaps:
            ensemble.swap(*self._swaps.popleft())
        frame = ensemble.update(camera, t, spots)
        for performer, track in zip(self.performers, frame.tracks, strict=True):
            performer.use_track(track)
        return frame

    def restart_tracking(self, tracker: Tracker | None = None) -> None:
        """Go on with new trackers, or with the one given for the first mask. Tracks stand until the next frame."""
        production = self.production
        self.ensemble = EnsembleTracker(production.masks, production.rig, production.settings.tracking, tracker)

    # Commands and time, for all the masks

    def advance(self, t: float) -> list[Happening]:
        self.now = max(self.now, t)
        for performer in self.performers:
            performer.accept_pulls()
        self.director.advance(self.now)
        return self._enact()

    def obey(self, t: float, source: str, command: Command) -> list[Happening]:
        """A command that arrives late is carried out now, never in the past."""
        self.now = max(self.now, t)
        self.director.obey(self.now, source, command)
        return self._enact()

    def take_up(self, t: float, place: Place) -> list[Happening]:
        """Go on from a saved place in the show."""
        self.now = max(self.now, t)
        self.director.take_up(self.now, place)
        return self._enact()

    def reload(self, t: float, programme: Programme) -> list[Happening]:
        """Go on with an edited show."""
        happenings = self.advance(t)
        self.programme = programme
        self.director.reload(self.now, programme.show)
        return happenings

    def adopt(self, t: float, repertoire: Repertoire) -> list[Happening]:
        """A repertoire with more in it, or with something edited. An edit shows at once on the face that wears it."""
        happenings = self.advance(t)
        self._use_repertoire(repertoire)
        for performer, mask in zip(self.performers, self.director.masks, strict=True):
            performer.adopt(self.now, repertoire, mask.look.blend)
        self.director.show = copy.copy(self.director.show)  # whoever displays the show then reads the names again
        return happenings

    def _use_repertoire(self, repertoire: Repertoire) -> None:
        self.production = replace(self.production, repertoire=repertoire)
        self.production.names.learn(repertoire.faces, repertoire.expressions, repertoire.gestures)

    def _enact(self) -> list[Happening]:
        happenings = self.director.take()
        for happening in happenings:
            self._direct(happening)
        return happenings

    def _direct(self, happening: Happening) -> None:
        match happening:
            case LookChanged(mask=mask):
                self.performers[mask].change_look(happening)
            case Gestured(t, name, mask):
                self.performers[mask].play_gesture(t, name)
            case LineChanged(t, line, seconds, mask):
                self.performers[mask].play_line(t - seconds, self.programme.lines.get(line or ""))
            case Swapped(masks=masks):
                self._swaps.append(masks)
            case Carried(t, _, command) if command in _STOP_CAPTURES:
                for performer in self.performers:
                    performer.stop_captures(t)

    # The faces, for all the masks

    def visages(self) -> tuple[Visage, ...]:
        """Each mask's face at the time that the engine has advanced to."""
        eyes = self._eyes()
        return tuple(performer.visage(self.now, eyes) for performer in self.performers)

    def pictures(self, visages: Sequence[Visage], t_light: float) -> tuple[Picture, ...]:
        """Each face with its mask's pose for the moment of one projector's light. Call it as late as you can."""
        return tuple(self._picture(mask, visage, t_light) for mask, visage in enumerate(visages))

    def _eyes(self) -> list[Floats | None]:
        return [performer.eyes for performer in self.performers] if len(self.performers) > 1 else []

    def _picture(self, mask: int, visage: Visage, t_light: float) -> Picture:
        track = self.performers[mask].track
        return Picture(
            t=self.now,
            t_light=t_light,
            visage=visage,
            brightness=self.director.masks[mask].light(self.now),
            track=track,
            aim=track.aim(t_light) if track else None,
        )

    # Snapshots

    def snapshot(self) -> Snapshot:
        return Snapshot(
            now=self.now,
            repertoire=self.production.repertoire,
            programme=self.programme,
            director=self.director.fork(),
            performers=tuple(performer.snapshot() for performer in self.performers),
        )

    def restore(self, snapshot: Snapshot) -> None:
        """Become as an engine of this production was when it gave the snapshot, which can be used again."""
        self._restore_cues(snapshot)
        for performer, saved in zip(self.performers, snapshot.performers, strict=True):
            performer.restore_inputs(saved)

    def copy_cues(self, other: "Engine") -> None:
        """Become as another engine of this production is, but keep this one's own track, lips and pulls."""
        self._restore_cues(other.snapshot())

    def _restore_cues(self, snapshot: Snapshot) -> None:
        self.now = snapshot.now
        self.programme = snapshot.programme
        self._use_repertoire(snapshot.repertoire)
        self.director = snapshot.director.fork()
        self.director.names = self.production.names
        for performer, saved in zip(self.performers, snapshot.performers, strict=True):
            performer.restore_cues(saved, snapshot.repertoire)

    def __copy__(self) -> "Engine":
        """With performers of its own, so that `copy_cues` on the copy leaves this engine alone."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), performers=tuple(copy.copy(each) for each in self.performers))
        twin._swaps = self._swaps.copy()
        return twin

    # The first mask and the first camera. `Performer` describes most of these.

    @property
    def tracker(self) -> Tracker:
        return self.ensemble.first

    @tracker.setter
    def tracker(self, tracker: Tracker) -> None:
        self.restart_tracking(tracker)

    @property
    def track(self) -> Track | None:
        return self.performers[0].track

    @track.setter
    def track(self, track: Track | None) -> None:
        self.use_track(track)

    @property
    def pulls(self) -> Mapping[str, Pull]:
        return self.performers[0].pulls

    @property
    def emotions(self) -> NDArray[np.float32]:
        return self.performers[0].emotions

    @property
    def voice_level_db(self) -> float | None:
        return self.performers[0].voice_level_db(self.now)

    def window(self, t: float) -> Window | None:
        windows = self.windows(0, t)
        return enclosing(windows) if windows else None

    def see(self, t: float, spots: Spots) -> Track:
        return self.see_frame(0, t, spots).tracks[0]

    def use_track(self, track: Track | None) -> None:
        self.performers[0].use_track(track)

    def hear(self, t: float, samples: NDArray[np.float32], rate: int) -> Lips | None:
        return self.performers[0].hear(t, samples, rate)

    def mouth(self, t: float, lips: Lips) -> None:
        self.performers[0].mouth(t, lips)

    def pull(self, source: str, pull: Pull | None) -> None:
        self.performers[0].pull(source, pull)

    def visage(self) -> Visage:
        return self.performers[0].visage(self.now, self._eyes())

    def picture(self, visage: Visage, t_light: float) -> Picture:
        return self._picture(0, visage, t_light)
