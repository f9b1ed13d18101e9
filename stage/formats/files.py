"""The one place where a user's file becomes text, and where one is replaced.

The encoding is told by a few rules and not by a statistical detector, such as charset-normalizer: a cue sheet may have
a single accented letter to go by, and a file that is in doubt must be refused, not guessed at. Atomic writing is a
rename after an fsync; the library for it, atomicwrites, is no longer maintained.
"""

import codecs
import os
import re
import secrets
from pathlib import Path

from stage.errors import FileError, Problem

MOST_TEXT_BYTES = 16_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_JAPANESE_WORD = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2}")
_INSIDE_LATIN_WORD = re.compile("[a-z][\u4e00-\u9fff]{1,2}[a-z]")
# What Cyrillic, Chinese or Korean text, or UTF-8 with one stray byte, looks like when it is read as Windows-1252.
_NOT_WESTERN = re.compile("[\xa1-\xff]{4}|[\xc2\xc3][\xa1-\xbf]")


def unreadable(path: Path, error: OSError) -> FileError:
    if isinstance(error, FileNotFoundError):
        return FileError(Problem(path, None, "no such file"))
    folder = os.path.isdir(path)  # noqa: PTH112 (Path.is_dir can raise in its turn)
    return FileError(Problem(path, None, "is a folder; name a file" if folder else f"cannot be read: {error.strerror}"))


def unwritable(path: Path, error: OSError) -> FileError:
    reason = "it is a folder; name a file" if isinstance(error, IsADirectoryError) else error.strerror
    if isinstance(error, FileExistsError | NotADirectoryError):
        reason = "a file stands where its folder should be; move that file, or choose another name"
    return FileError(Problem(path, None, f"cannot be written: {reason}"))


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(data) > most:
        raise FileError(Problem(path, None, f"is larger than the limit of {most / 1e6:g} MB"))
    return data


def read_text(path: Path) -> str:
    return decode_text(read_bytes(path, MOST_TEXT_BYTES), path)


def decode_text(data: bytes, path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32, Shift-JIS or Windows-1252, with plain line ends."""
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise FileError(Problem(path, None, "is not a text file; save it as plain text in UTF-8"))
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if encoding == "cp1252" and (garbled := _NOT_WESTERN.search(text)):
        line = text.count("\n", 0, garbled.start()) + 1
        raise FileError(Problem(path, line, "is in an encoding that cannot be told for sure; save it as UTF-8"))
    return text


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    if _decoded(data, "utf-8") is not None:
        return "utf-8"
    # Accented Latin text can decode as Shift-JIS too, but gives lone kanji in the middle of its words.
    japanese = _decoded(data, "cp932") or ""
    return "cp932" if len(_JAPANESE_WORD.findall(japanese)) > len(_INSIDE_LATIN_WORD.findall(japanese)) else "cp1252"


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def write_atomically(path: Path, content: str | bytes) -> None:
    """After a crash or on a full disk, `path` holds all of its old content or all of the new."""
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None
