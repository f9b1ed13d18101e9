"""The operator's page: the show's state out over a WebSocket, and commands back."""

import json
import time
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

from aiohttp import web

from stage.console.ensemble import EnsembleView, is_ensemble
from stage.console.link import live, until_tick
from stage.console.panels import SOURCE, LivePanel, Panel
from stage.console.previews import Previews
from stage.console.server import page
from stage.cues import Command, Look, Verb, parse_message
from stage.cues.bindings import bind_keys, key_name
from stage.devices.worker import Health
from stage.engine import Production
from stage.errors import UserError
from stage.production.show import Show, cue_words
from stage.runtime.display import FaceView
from stage.runtime.notices import Notices
from stage.runtime.status import Status
from stage.runtime.tracking_worker import FrameView

TICK_S = 0.1
STATUS_GAP_S = 0.2  # each costs the browser a repaint, which a computer without a graphics card takes from the show
SLOWED_STATUS_GAP_S = 0.5
NOTICE_SHOWN_S = 8.0


class OperatorPage:
    def __init__(
        self,
        *,
        production: Production,
        post: Callable[[str, Command], None],
        status: Callable[[], Status | None],
        health: Callable[[], dict[str, Health]],
        notices: Notices,
        clock: Callable[[], float],
        camera_view: Callable[[int], FrameView | None],
        face_views: Sequence[FaceView],
        previews_slowed: Callable[[], bool] = bool,
        panels: Sequence[Panel] = (),
        swaps: Sequence[tuple[str, str]] = (),
    ) -> None:
        """`camera_view` is given a camera's index. `swaps` are the pairs of masks that get a button to swap them."""
        self._names = production.names
        self._keys = bind_keys(production.settings.keypad.keys, production.names)
        self._ensemble = EnsembleView(production, swaps) if is_ensemble(production) else None
        self._post = post
        self._status = status
        self._health = health
        self._notices = notices
        self._previews_slowed = previews_slowed
        self._panel_names = [panel.name for panel in panels]
        self._live_panels = {panel.name: panel for panel in panels if isinstance(panel, LivePanel)}
        faces = dict(zip(production.mask_names, face_views, strict=True))
        self.routes = [
            web.get("/", page("operator.html")),
            web.get("/live", live(self._news, self._obey)),
            *Previews(clock, camera_view, faces, previews_slowed, len(production.rig.cameras)).routes,
            *(route for panel in panels for route in panel.routes),
        ]

    def _obey(self, text: str) -> None:
        try:
            match json.loads(text):
                case {"key": str(key)} as message:
                    self._press(key_name(key), str(message.get("mask") or ""))
                case {"address": str(address), "values": list(values)}:
                    if command := parse_message(address, values):
                        self._post(SOURCE, command)
                case {"panel": str(name), "request": dict(request)} if name in self._live_panels:
                    self._live_panels[name].obey(request)
                case _:
                    raise ValueError
        except UserError as error:
            self._notices.notify(SOURCE, str(error))
        except (ValueError, RecursionError):
            self._notices.notify(SOURCE, "ignored a message that is not a command; reload the page")

    def _press(self, key: str, mask: str) -> None:
        """A key for blackout is for all the masks, like the button."""
        if command := self._keys.get(key):
            self._post(SOURCE, command if command.verb is Verb.BLACKOUT else command.for_mask(mask))

    async def _news(self) -> AsyncIterator[object]:
        told: tuple[Show, tuple[str, ...]] | None = None
        told_news: object = None
        told_tick = 0
        while True:
            if status := self._status():
                if told is None or told[0] is not status.show or told[1] != self._names.face.names:
                    told = status.show, self._names.face.names
                    yield {"show": self._describe(status.show)}
                    told_news = None
                tick = int(time.perf_counter() / self._gap_s())
                if (news := _urgent_news(status)) != told_news or tick != told_tick:
                    told_news = news
                    told_tick = tick
                    yield {"status": self._state(status)}
            await until_tick(TICK_S)

    def _gap_s(self) -> float:
        if self._previews_slowed():
            return SLOWED_STATUS_GAP_S
        return TICK_S if any(panel.moves for panel in self._live_panels.values()) else STATUS_GAP_S

    def _describe(self, show: Show) -> dict[str, Any]:
        names = self._names
        cues = [
            {"cue": c.cue, "name": c.name, "notes": c.notes, "when": cue_words.timing(c), "what": cue_words.actions(c)}
            for c in show.cues
        ]
        return {
            "title": show.title,
            "cues": cues,
            "expressions": names.expression.names,
            "faces": names.face.names[1:],
            "default": names.starting_character,
            "gestures": names.gesture.names,
            "moods": names.mood.names,
            "panels": self._panel_names,
            "ensemble": self._ensemble and self._ensemble.description,
        }

    def _state(self, status: Status) -> dict[str, Any]:
        notices = [f"{n.source}: {n.text}" for n in self._notices.recent(NOTICE_SHOWN_S)]
        states = {name: panel.state() for name, panel in self._live_panels.items()}
        state = status.plain() | {
            "mood": status.first.look.mood,
            "gaze": status.first.look.gaze,
            "clock": status.clock,
            "upcoming": status.upcoming,
            "voice_db": status.first.voice_level_db,
            "health": {name: vars(health) for name, health in self._health().items() if name != SOURCE},
            "previews_slowed": self._previews_slowed(),
            "notices": notices[-2:],
            "panels": {name: {} for name in self._panel_names} | states,
        }
        return state | self._ensemble.state(status) if self._ensemble else state


def _urgent_news(status: Status) -> object:
    """What the page is told at the next tick. Clocks, levels and faders wait for their turn."""
    looks = [(m.blackout, m.look.leading_expression, m.look.face, _named_gaze(m.look)) for m in status.masks]
    return status.standby, status.last, status.paused, looks


def _named_gaze(look: Look) -> str | None:
    return look.gaze if isinstance(look.gaze, str) else None
