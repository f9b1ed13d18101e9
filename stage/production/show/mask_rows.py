"""In a cue sheet, rows that follow each other with one number and different masks are one cue."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from stage.formats.document import Document
from stage.production.show.cue import MaskCue, mask_names
from stage.production.show.desk_exports import Entry

_ADDED_UP = ("name", "notes", "osc")


def joined_rows(document: Document, rows: Sequence[Entry]) -> list[dict[str, Any]]:
    """The entries that a script would have. Their lines are marked in the document."""
    cues: list[dict[str, Any]] = []
    for _, numbered_alike in groupby(rows, key=lambda row: row[1].get("cue") or row[0]):
        group = list(numbered_alike)
        for_all = [row for _, row in group if not mask_names(row.get("mask", ""))]
        if len(group) > 1 and len(for_all) < 2:
            document.mark(("cues", len(cues)), group[0][0])
            cues.append(_one_cue(document, len(cues), group))
            continue
        for line, row in group:  # if there are several, the show's reader reports the number
            document.mark(("cues", len(cues)), line)
            cues.append(row)
    return cues


def _one_cue(document: Document, index: int, rows: Sequence[Entry]) -> dict[str, Any]:
    cue: dict[str, Any] = {"masks": {}}
    for line, row in rows:
        names = mask_names(row.get("mask", ""))
        own = {field: text for field, text in row.items() if names and field in MaskCue.model_fields}
        for name in names:
            document.mark(("cues", index, "masks", name), line)
            if cue["masks"].setdefault(name, own) is not own:
                document.complain(("cues", index, "masks", name), f"{name} has another row in this cue; keep one")
        for field, text in row.items():
            if field == "mask" or field in own or cue.get(field) == text:
                continue
            document.mark(("cues", index, field), line)
            if field not in cue:
                cue[field] = text
            elif field in _ADDED_UP:
                cue[field] += f" / {text}" if field == "name" else f"\n{text}"
            else:
                document.complain(("cues", index, field), f"{field}: cue {cue['cue']} has another in a row above")
    return cue
