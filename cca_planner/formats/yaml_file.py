"""Reads YAML into plain values, without the surprises of YAML 1.1 and within stated limits.

`1e-3` is a number, `010` is ten and `1:30` is text. A repeated key is an error, since one of the two values would be
lost. Aliases and `<<` work, but count as if they were written out.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from cca_planner.base.limits import MOST_YAML_DEPTH, MOST_YAML_VALUES
from cca_planner.formats.input_file import UNREADABLE, ScenarioError, parse_number, read_text

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS: dict[str, Any] = {
    **dict.fromkeys(["true", "yes", "on"], True),
    **dict.fromkeys(["false", "no", "off"], False),
    **dict.fromkeys(["", "~", "null"]),
}
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null", "seq", "map")}
_TEXT_TAG = "tag:yaml.org,2002:str"


def read_yaml(path: Path) -> Any:
    """The file's one document, as dicts with text keys, lists, numbers, text, booleans and None; or ScenarioError."""
    return parse_yaml(read_text(path), path)


def parse_yaml(text: str, source: Path | str) -> Any:
    try:
        return _Builder(yaml.parse(text, _LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        written = "".join(text.split("\n")[line : line + 1])
        problem = f"is not valid YAML: {error.problem}" + (f", in {written[:40]!r}" if written else "")
        if "\t" in written:
            problem += "; indent with spaces, not tabs"
        raise ScenarioError(source, f"line {line + 1}", problem) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise ScenarioError(source, "", f"is not valid YAML: {str(error).splitlines()[0]}") from None


class _Builder:
    """Works on the parser's events, so that a file is refused as soon as it passes a limit."""

    def __init__(self, events: Iterator[Any], source: Path | str) -> None:
        self._events, self._source = events, source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        document = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                if document is not None:
                    raise self._error(event, "starts a second document; the file must hold one")
                document = value
        return document

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} refers to nothing that is complete before it")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        if event.tag and event.tag not in _PLAIN_TAGS and event.tag != _TEXT_TAG:
            raise self._error(event, f"has the tag {event.tag}; only plain numbers, text, lists and keys are read")
        if depth > MOST_YAML_DEPTH:
            raise self._error(event, f"is nested deeper than the limit of {MOST_YAML_DEPTH}")
        before = self._values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            if UNREADABLE in event.value:
                raise self._error(event, "has letters of an unknown encoding; save the file as UTF-8")
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(depth + 1)
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        for event in self._events:
            # Tracks and outlines are nearly all bare numbers, which need few of the checks.
            bare = type(event) is yaml.ScalarEvent and not (event.tag or event.anchor or event.style)
            if bare and depth <= MOST_YAML_DEPTH and "." in event.value and (number := parse_number(event.value)):
                self._count(event, 1)
                items.append(number)
            elif isinstance(event, yaml.SequenceEndEvent):
                break
            else:
                items.append(self._value(event, depth))
        return items

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key in self._members():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "has a key that is not a word")
            if key.value in mapping:
                raise self._error(key, f"repeats the key {key.value[:80]}")
            value = self._value(next(self._events), depth)
            if key.value != "<<":
                mapping[key.value] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._error(key, "<< must refer to keys and values")
                for name, item in other.items():
                    merged.setdefault(name, item)
        return merged | mapping

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MOST_YAML_VALUES:
            raise self._error(event, f"passes the limit of {MOST_YAML_VALUES:,} values, with aliases written out")

    def _error(self, event: Any, problem: str) -> ScenarioError:
        return ScenarioError(self._source, f"line {event.start_mark.line + 1}", problem)


def _scalar(event: Any) -> Any:
    text = event.value
    if event.tag == _TEXT_TAG or (event.style and not event.tag):
        return text
    number = parse_number(text)
    if number is None:
        return _WORDS.get(text.lower(), text)
    return int(text) if text.lstrip("+-").isdigit() else number
