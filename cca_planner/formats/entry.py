"""Checks the values of a parsed file, and says where a bad one is."""

import reprlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cca_planner.base.limits import LARGEST_COORDINATE
from cca_planner.base.nearest import nearest
from cca_planner.formats.input_file import ScenarioError, parse_number


@dataclass(frozen=True)
class Entry:
    """A value, with the file and the key that it came from. Every method returns a checked value or raises."""

    value: Any
    file: Path | str
    key: str = ""

    def error(self, problem: str) -> ScenarioError:
        return ScenarioError(self.file, self.key, problem)

    def expected(self, what: str) -> ScenarioError:
        return self.error(f"must be {what}, not {'empty' if self.value is None else reprlib.repr(self.value)}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Gives this entry's file and key to a ValueError that has none."""
        try:
            yield
        except ScenarioError:
            raise
        except ValueError as error:
            raise self.error(str(error)) from None

    def keys(self, known: Collection[str] | None = None, required: Collection[str] = ()) -> dict[str, "Entry"]:
        """The entries of a mapping whose keys are all `known`, if that is given."""
        if not isinstance(self.value, dict):
            raise self.expected("keys with values" + (f" ({', '.join(required)})" if required else ""))
        entries = {name: self._child(name, value) for name, value in self.value.items()}
        for name, entry in entries.items():
            if known is not None and name not in known:
                raise entry.unknown(name, known)
        for name in required:
            if name not in entries:
                raise self._child(name, None).error("is missing")
        return entries

    def unknown(self, name: str, known: Collection[str]) -> ScenarioError:
        return self.error(f"no such key; the nearest is {nearest(name, known)}")

    def items(self) -> list["Entry"]:
        if not isinstance(self.value, list):
            raise self.expected("a list")
        return [Entry(value, self.file, f"{self.key}[{index}]") for index, value in enumerate(self.value)]

    def number(self, low: float = -LARGEST_COORDINATE, high: float = LARGEST_COORDINATE) -> float:
        value = self.unquoted()
        if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
            raise self.expected(f"a number from {low:g} to {high:g}")
        return float(value)

    def unquoted(self) -> Any:
        """The value, as a number if it is one in quotes."""
        number = parse_number(self.value.strip()) if isinstance(self.value, str) else None
        return self.value if number is None else number

    def numbers(
        self, names: str, low: float = -LARGEST_COORDINATE, high: float = LARGEST_COORDINATE
    ) -> tuple[float, ...]:
        """As many numbers as `names`, such as "x, y", has names."""
        if not isinstance(self.value, list) or len(self.value) != names.count(",") + 1:
            raise self.expected(f"[{names}]")
        if all(type(value) in (int, float) and low <= value <= high for value in self.value):
            return tuple(map(float, self.value))
        return tuple(item.number(low, high) for item in self.items())

    def text(self) -> str:
        if type(self.value) not in (str, int) or self.value == "":
            raise self.expected("text")
        return str(self.value)

    def choice(self, choices: Collection[str]) -> str:
        if not isinstance(self.value, str) or self.value not in choices:
            raise self.expected(f"one of {', '.join(choices)}")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.expected("true or false")
        return self.value

    def path(self) -> Path:
        """A file named relative to the one that this entry is in."""
        text = self.text()
        for spelling in (text, text.replace("\\", "/")):
            try:
                path = Path(self.file).parent / Path(spelling).expanduser()
                if path.is_file():
                    return path
            except (OSError, RuntimeError):
                break
        raise self.error(f"there is no file {text[:200]} (looked for from {Path(self.file).parent})")

    def _child(self, name: str, value: Any) -> "Entry":
        return Entry(value, self.file, f"{self.key}.{name[:80]}" if self.key else name[:80])
