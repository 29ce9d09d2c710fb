"""Parameters by dotted name, however a file nests them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from cca_planner.formats.entry import Entry
from cca_planner.formats.foreign.repeats import with_distinct_keys
from cca_planner.formats.input_file import ScenarioError, read_text
from cca_planner.formats.yaml_file import parse_yaml

MOST_PARAMETERS = 20_000


@dataclass(frozen=True)
class Section:
    """The parameters of a node or a plugin. Each entry's key is its full name."""

    entries: dict[str, Entry]

    def __bool__(self) -> bool:
        return bool(self.entries)

    def get(self, *names: str) -> Entry | None:
        """The first of these that is there."""
        return next((self.entries[name] for name in names if name in self.entries), None)

    def text(self, name: str) -> str:
        return self.entries[name].text() if name in self.entries else ""

    def flag(self, name: str) -> bool | None:
        entry = self.get(name)
        if entry and str(entry.value).lower() not in ("true", "false"):
            raise entry.expected("true or false")
        return str(entry.value).lower() == "true" if entry else None

    def names(self, name: str) -> list[str]:
        return [item.text() for item in self.entries[name].items()] if name in self.entries else []

    def under(self, name: str) -> "Section":
        start = f"{name}."
        return Section({key.removeprefix(start): each for key, each in self.entries.items() if key.startswith(start)})

    def node(self, name: str) -> "Section":
        """In whichever namespace it is. Two robots in one file are an error."""
        found: dict[str, Entry] = {}
        spaces: set[str] = set()
        for key, entry in self.entries.items():
            space, match, rest = f".{key}".partition(f".{name}.")
            if match:
                # Nav2's costmaps lie in a namespace of their own name.
                found[rest.removeprefix(f"{name}.")] = entry
                spaces |= {space} - {"", ".**", ".*"}
                if len(spaces) > 1:
                    raise entry.error(f"is of a second {name}; give a file with one robot")
        return Section(found)


def read_sections(paths: Iterable[Path]) -> Section:
    """As in ROS, a later file or line wins."""
    entries: dict[str, Entry] = {}
    for path in paths:
        for entry in _leaves(Entry(parse_yaml(with_distinct_keys(read_text(path)), path), path)):
            entries[entry.key] = entry
            if len(entries) > MOST_PARAMETERS:
                raise ScenarioError(path, "", f"passes the limit of {MOST_PARAMETERS:,} parameters")
    return Section(entries)


def _leaves(entry: Entry) -> Iterator[Entry]:
    for child in entry.keys().values():
        if isinstance(child.value, dict):
            yield from _leaves(child)
        elif child.value is not None:
            parts = child.key.replace("/", ".").split(".")
            yield replace(child, key=".".join(part for part in parts if part not in ("", "ros__parameters")))
