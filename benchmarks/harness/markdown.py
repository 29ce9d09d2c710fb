"""Tables to paste into docs/."""

import re
from collections.abc import Iterable, Sequence


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column is text, and the others are aligned as numbers."""
    rule = "| --- |" + " ---: |" * (len(headings) - 1)
    return "\n".join([_row(headings), rule, *map(_row, rows)])


def _row(cells: Sequence[object]) -> str:
    texts = (re.sub(r"([\\|<\[`*])", r"\\\1", " ".join(str(cell).split())) for cell in cells)
    return "| " + " | ".join(texts) + " |"
