"""The diagrams in the docs are the transitions in the code."""

import re
from pathlib import Path

from cca_planner.control.mode import TRANSITIONS

PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")


def test_the_diagram_has_every_transition():
    diagram = re.findall(r"stateDiagram-v2(.*?)```", PAGE, re.S)[0]
    arrows = re.findall(r"(\w+) --> (\w+): (.*)", diagram)
    drawn = {
        (start, event.upper().replace(" ", "_"), end) for start, end, events in arrows for event in events.split(", ")
    }
    assert drawn == {(start.name, event.name, end.name) for (start, event), end in TRANSITIONS.items()}
