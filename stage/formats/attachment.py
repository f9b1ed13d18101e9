"""A file that a character names. It is read with the character, and never from outside the character's folder."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from stage.errors import FileError
from stage.formats.files import read_bytes

MOST_ATTACHMENT_BYTES = 40_000_000
_PLAIN_NAME = re.compile(r"\w[\w .-]{0,99}")


@dataclass(frozen=True)
class Attachment:
    """Two are equal when their contents are."""

    path: Path = field(compare=False)
    content: bytes = field(repr=False)


def _attach(value: Any, info: ValidationInfo) -> Attachment:
    if isinstance(value, Attachment):
        return value
    path = (info.context or {}).get("folder", Path()) / str(value)
    if not _PLAIN_NAME.fullmatch(str(value)) or path.is_symlink() or (path.exists() and not path.is_file()):
        raise ValueError(f"{str(value)[:60]!r} must be a plain file in the face's own folder")
    try:
        return Attachment(path, read_bytes(path, MOST_ATTACHMENT_BYTES))
    except FileError as error:
        raise ValueError(f"{value}: {error.problems[0].message}") from None


Attached = Annotated[Attachment, PlainValidator(_attach)]
