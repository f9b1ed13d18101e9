"""Chooses the columns of a cue sheet to read, and says which were passed over."""

import re

from stage.errors import Problem
from stage.formats.cells import Row
from stage.formats.document import Document
from stage.production.show.columns import (
    FACE_FIELDS,
    MASK_WORDS,
    OTHER_DEPARTMENTS,
    SHARED_FIELDS,
    Heading,
    heading,
    near_miss,
)
from stage.production.show.desk_exports import QLAB_MODES, QLAB_TIMES, is_qlab

PASS_OVER = "a column whose name starts with # is passed over"
_TIMES = ("time", "times", "timing", "delay", "wait", "start", "start_time")


class SheetColumns:
    def __init__(self, document: Document, header: Row, rows: list[Row], has_masks: bool) -> None:
        self._document = document
        self._line, cells = header
        self._rows = rows
        self._titles = [" ".join(cell.split())[:60] for cell in cells]
        self.headings: list[Heading] = [heading(cell[:200]) for cell in cells]
        if has_masks:
            self.headings = [
                Heading(each.word, field="mask") if each.word in MASK_WORDS else each for each in self.headings
            ]
        self.from_qlab = is_qlab([each.word for each in self.headings], rows)
        self.places: dict[str, int] = {}  # of the fields that are read
        self._choose()
        self._leave_other_departments()
        self._name_the_rest()

    def cells(self, place: int) -> list[str]:
        return [cells[place].strip() for _, cells in self._rows if len(cells) > place and cells[place].strip()]

    def has_part(self, cells: list[str]) -> bool:
        """A lighting cue may be in parts, each on a row with the same number."""
        pairs = zip(self.headings, cells, strict=False)
        return any(each.word in ("part", "pt") and cell.strip() for each, cell in pairs)

    def _choose(self) -> None:
        def order(place: int) -> tuple[bool, int]:
            # Beside a column of numbers, one named Cue may hold the words that each cue is taken on.
            cells = self.cells(place) if self.headings[place].field == "cue" else []
            wordy = 2 * sum(" " in cell and not re.search(r"\d", cell) for cell in cells) > len(cells)
            return wordy, self.headings[place].rank

        for place in sorted(range(len(self.headings)), key=order):
            each = self.headings[place]
            if each.field is None or (self.from_qlab and each.word in QLAB_MODES):
                continue
            first = self.places.setdefault(each.field, place)
            if first != place and each.rank <= 1 and self.headings[first].rank <= 1:
                self._complain(f"there are two columns named {each.field}; keep one")

    def _leave_other_departments(self) -> None:
        """A sheet with only our own headings is ours. In any other, Intensity may be that of the lights."""
        others = [
            each.word for each in self.headings if each.word[:1] not in ("", "#") and (not each.field or each.rank)
        ]
        shared = [field for field in SHARED_FIELDS if field in self.places and self.cells(self.places[field])]
        if "at" in shared and any(":" in cell for cell in self.cells(self.places["at"])):
            shared.remove("at")  # on a lighting desk, At is a level
        if not others or not shared:
            return
        for_the_face = any(field in self.places for field in FACE_FIELDS)
        for_others = self.from_qlab or any(OTHER_DEPARTMENTS.search(word) for word in others)
        left = [field for field in shared if not for_the_face and (for_others or not self._could_be_ours(field))]
        if left:
            cure = "to use such a column for the face, add one named expression"
            self._document.warn(self._line, f"passed over as another department's: {self._named(left)}; {cure}")
        taken = [field for field in shared if field not in left]
        if taken and (for_others or not for_the_face):
            cure = "put # before the name of each column that is another department's"
            self._document.warn(self._line, f"read as the face's: {self._named(taken)}; {cure}")
        for field in left:
            self._titles[self.places.pop(field)] = ""

    def _could_be_ours(self, field: str) -> bool:
        cells = self.cells(self.places[field])
        if field == "audio":
            return any(re.search(r"\.\w{3,4}$", cell) for cell in cells)
        if field == "mood":
            return any(re.search("[=:]", cell) for cell in cells)
        return field != "intensity"  # it is an expression's, and the sheet has none

    def _name_the_rest(self) -> None:
        passed_over = []
        for place, (title, each) in enumerate(zip(self._titles, self.headings, strict=True)):
            is_used = place in self.places.values() or (self.from_qlab and each.word in (*QLAB_MODES, *QLAB_TIMES))
            if is_used or each.word[:1] in ("", "#") or not title:
                continue
            if not each.field and (meant := near_miss(each.word)):
                self._complain(f"unknown column {title}: did you mean {meant}? ({PASS_OVER})")
            elif each.word in _TIMES and self.cells(place):
                cure = "to use it, name it at, fade or pre_wait; to hide this warning, put # before its name"
                self._document.warn(
                    self._line, f"the column {title} can mean several things, so it is passed over; {cure}"
                )
            else:
                passed_over.append(title)
        if passed_over:
            remark = f"columns passed over: {', '.join(list(dict.fromkeys(passed_over))[:60])}"
            self._document.remarks.append(Problem(self._document.source, self._line, remark))

    def _named(self, fields: list[str]) -> str:
        return ", ".join(self._titles[self.places[field]] for field in fields)

    def _complain(self, message: str) -> None:
        self._document.problems.append(Problem(self._document.source, self._line, message))
