"""Opens the files that users write, however their editor saved them."""

import codecs
import re
from pathlib import Path

from cca_planner.base.limits import MOST_TEXT_BYTES

# Invisible or look-alike characters that arrive by pasting from documents and web pages.
_PASTED = str.maketrans({"\ufeff": None, "\u200b": None, "\u00a0": " ", "\u202f": " ", "\u2212": "-"})
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LONGEST_NUMBER = 400
UNREADABLE = "\ufffd"


class ScenarioError(ValueError):
    """An input file was refused. The message names the file, the key or line, and the cause."""

    def __init__(self, file: Path | str, place: str, problem: str) -> None:
        super().__init__(file, place, problem)

    def __str__(self) -> str:
        return printable(": ".join(str(part) for part in self.args if part))


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a terminal shows them and does not obey them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def read_bytes(path: Path, most: int) -> bytes:
    data = bytearray()
    try:
        with path.open("rb") as file:  # a pipe has no size to ask for
            while len(data) <= most and (chunk := file.read(2**16)):
                data += chunk
    except OSError as error:
        raise ScenarioError(path, "", f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise ScenarioError(path, "", "is not a file name") from None
    if len(data) > most:
        raise ScenarioError(path, "", f"is larger than the limit of {most // 2**20} MiB")
    return bytes(data)


def read_text(path: Path) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with plain line ends and spaces.

    What is not ASCII in a legacy code page cannot be known, and comes out as UNREADABLE: harmless in a comment.
    """
    data = read_bytes(path, MOST_TEXT_BYTES)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ScenarioError(path, "", f"starts as {encoding.upper()} text but is cut short or damaged") from None
        text = data.decode(encoding, errors="replace")
    text = text.translate(_PASTED).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        raise ScenarioError(path, "", "is not a text file")
    return text


def parse_number(text: str) -> float | None:
    """The value of a decimal number such as 2, -.5 or 1e-3; None for any other text."""
    return float(text) if len(text) <= _LONGEST_NUMBER and _NUMBER.fullmatch(text) else None


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
