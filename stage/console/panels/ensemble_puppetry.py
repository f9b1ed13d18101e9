"""The puppeteers' panel where there are several masks: one `PuppetPanel` for each mask that has a puppeteer."""

from collections.abc import Callable, Mapping
from typing import Any

from stage.console.panels import SOURCE
from stage.console.panels.puppetry import PuppetPanel
from stage.cues import Command, Verb
from stage.vocabulary import REGIONS


class EnsemblePuppetPanel:
    name = PuppetPanel.name
    moves = PuppetPanel.moves

    def __init__(self, panels: Mapping[str, PuppetPanel], post: Callable[[str, Command], None]) -> None:
        """`panels` are by the mask's name."""
        self._panels = panels
        self._post = post
        self.routes = [route for panel in panels.values() for route in panel.routes]

    def state(self) -> dict[str, Any]:
        """Under the empty name is the state for all the masks. A part is None there if they differ in it."""
        states = {name: panel.state() for name, panel in self._panels.items()}
        each = list(states.values())
        parts = {region: {state["parts"][region] for state in each} for region in REGIONS}
        shared = [driver for driver in each[0]["drivers"] if all(driver in state["drivers"] for state in each)]
        states[""] = {
            "drivers": shared,
            "parts": {region: drivers.pop() if len(drivers) == 1 else None for region, drivers in parts.items()},
            "sources": {},
        }
        return {"masks": states}

    def obey(self, request: dict[str, Any]) -> None:
        match request:
            case {"mask": "", "parts": str(parts)}:
                self._post(SOURCE, Command(Verb.PUPPET, parts[:200]))
            case {"mask": str(mask)} if mask in self._panels:
                self._panels[mask].obey(request)
            case _:
                raise ValueError(request)
