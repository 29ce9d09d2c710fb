"""ROS accepts a file that repeats a key, and many of Nav2's users have one. Our own YAML reader refuses it."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

import yaml

# Past these, repeats stay as they are.
_MOST_EVENTS, _MOST_REPEATS, _DEEPEST = 100_000, 20, 100


@dataclass
class _Level:
    is_mapping: bool
    members: int = 0
    keys: Counter[str] = field(default_factory=Counter)


def with_distinct_keys(text: str) -> str:
    """Adds slashes to each repeat of a key, which leave the parameter's name as it is."""
    levels, pieces, copied = [_Level(False)], [], 0
    with suppress(yaml.YAMLError, UnicodeError):  # the reader reports these
        for event in islice(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), _MOST_EVENTS):
            level = levels[-1]
            level.members += isinstance(event, yaml.NodeEvent)
            if isinstance(event, yaml.CollectionStartEvent):
                levels.append(_Level(isinstance(event, yaml.MappingStartEvent)))
            elif isinstance(event, yaml.CollectionEndEvent):
                levels.pop()
            elif isinstance(event, yaml.ScalarEvent) and level.is_mapping and level.members % 2 and event.end_mark:
                end = event.end_mark.index - bool(event.style)
                pieces += [text[copied:end], "/" * min(level.keys[event.value], _MOST_REPEATS)]
                level.keys[event.value] += event.value != "<<"
                copied = end
            if len(levels) > _DEEPEST:
                break
    return "".join(pieces) + text[copied:]
