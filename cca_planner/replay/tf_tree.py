"""The tree of frames that a bag's tf messages describe."""

from typing import Any

from cca_planner.geometry.transform import IDENTITY, Transform


def frame_name(frame_id: str) -> str:
    """tf takes a name with a leading slash for the same frame."""
    return frame_id.lstrip("/")


class TfTree:
    """Holds the latest transform of each frame."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[str, Any]] = {}

    def note(self, message: Any) -> None:
        """Takes a TFMessage."""
        for each in message.transforms:
            self._links[frame_name(each.child_frame_id)] = frame_name(each.header.frame_id), each.transform

    def lineage(self, frame: str) -> list[str]:
        """The frame, its parent, and so on up to the root."""
        frames = [frame]
        while frames[-1] in self._links and (parent := self._links[frames[-1]][0]) not in frames:
            frames.append(parent)
        return frames

    def between(self, target: str, frame: str) -> Transform | None:
        """From `frame` into `target`; None if they are not connected, or a link between them is no pose."""
        up, down = self.lineage(frame), self.lineage(target)
        if (common := next((each for each in up if each in down), None)) is None:
            return None
        try:
            return self._along(down[: down.index(common)]).inverse @ self._along(up[: up.index(common)])
        except ValueError:
            return None

    def _along(self, frames: list[str]) -> Transform:
        found = IDENTITY
        for frame in frames:
            link = self._links[frame][1]
            found = Transform.of(link.translation, link.rotation) @ found
        return found
