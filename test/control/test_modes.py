"""The diagrams in the docs are the transitions in the code."""

import re
from pathlib import Path

import pytest

from cca_planner.control import mode as pilot
from cca_planner.planning.route import mode as navigator

PAGE = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(("module", "number"), [(pilot, 0), (navigator, 1)])
def test_the_diagram_has_every_transition(module, number):
    diagram = re.findall(r"stateDiagram-v2(.*?)```", PAGE, re.S)[number]
    arrows = re.findall(r"(\w+) --> (\w+): (.*)", diagram)
    drawn = {
        (start, event.upper().replace(" ", "_"), end) for start, end, events in arrows for event in events.split(", ")
    }
    assert drawn == {(start.name, event.name, end.name) for (start, event), end in module.TRANSITIONS.items()}
