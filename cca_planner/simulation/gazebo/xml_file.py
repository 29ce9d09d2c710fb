"""Reads a user's SDF or URDF."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring


def read_xml(argument: str, path: Path) -> Element:
    """The root, or a ValueError that names the launch argument."""
    try:
        root = fromstring(_decoded(path.read_bytes()))
    except OSError as error:
        raise ValueError(f"{argument}: cannot read {path}: {error.strerror}") from None
    except (ParseError, LookupError, ValueError) as error:
        raise ValueError(f"{argument}: {path} is not XML: {error}") from None
    if any("xacro" in element.tag for element in root.iter()):
        raise ValueError(f"{argument}: {path} has macros; expand them with `xacro`, and give the result")
    return root


def _decoded(content: bytes) -> str | bytes:
    """The parser knows no encoding of several bytes a letter but UTF-8 and UTF-16."""
    declared = re.match(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", content)
    return content.decode(declared[1].decode()) if declared else content


def numbers(text: str, count: int) -> list[float]:
    try:
        values = [float(word) for word in text.split()]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        raise ValueError(f"{text!r} is not {count} finite number{'s' * (count > 1)}")
    return values
