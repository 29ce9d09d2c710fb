"""Serves NavigateToPose, NavigateThroughPoses and FollowPath without Nav2's stack. It needs nav2_msgs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from nav2_msgs.action import FollowPath, NavigateThroughPoses, NavigateToPose
from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.task import Future

from cca_planner.control.pilot import Pilot
from cca_planner.ros.planner.display import View
from cca_planner.ros.planner.inputs import InputTopics
from cca_planner.ros.planner.nav2.feedback import fill_feedback
from cca_planner.ros.planner.nav2.task import ARRIVED, CANCELLED, Task, TaskResult

_FEEDBACK_PERIOD = 0.1


@dataclass(eq=False)
class _Call:
    kind: Any
    handle: Any
    task: Task
    began: float
    #: Takes the ending.
    done: Future
    told: float = -math.inf


class ActionServers:
    """A new goal of any kind takes the place of the last, whose action is aborted."""

    def __init__(
        self, node: Node, pilot: Pilot, inputs: InputTopics, view: Callable[[], View], is_commanding: Callable[[], bool]
    ) -> None:
        self._node, self._pilot, self._inputs = node, pilot, inputs
        self._view, self._is_commanding = view, is_commanding
        self._calls: list[_Call] = []
        goals = inputs.goals
        served: dict[str, tuple[Any, Callable[[Any, float], None]]] = {
            "navigate_to_pose": (NavigateToPose, lambda goal, now: goals.goal_pose(goal.pose, now)),
            # Kilted wraps the list in a message.
            "navigate_through_poses": (
                NavigateThroughPoses,
                lambda goal, now: goals.waypoints(getattr(goal.poses, "goals", goal.poses), now),
            ),
            "follow_path": (FollowPath, lambda goal, now: goals.path(goal.path, now)),
        }
        for name, (kind, take) in served.items():
            execute = partial(self._execute, kind, take)
            ActionServer(node, kind, name, execute, cancel_callback=lambda _: CancelResponse.ACCEPT)
        inputs.watchers.append(self._watch)

    async def _execute(self, kind: Any, take: Callable[[Any, float], None], handle: Any) -> Any:
        done = Future(executor=self._node.executor)
        self._inputs.post(partial(self._start, kind, take, handle, done))
        code, reason = await done
        result = kind.Result()
        if code == ARRIVED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            self._node.get_logger().warning(f"aborted {kind.__name__}: {reason}")
            handle.abort()
            # Humble's results have neither field.
            if hasattr(result, "error_msg"):
                result.error_code, result.error_msg = getattr(FollowPath.Result, code), reason
        return result

    def _start(self, kind: Any, take: Callable[[Any, float], None], handle: Any, done: Future) -> None:
        now = self._view().now
        try:
            take(handle.request, now)
        except ValueError as error:
            done.set_result(TaskResult("INVALID_PATH", f"refused the goal: {error}"))
        else:
            self._calls.append(_Call(kind, handle, Task(self._pilot, self._inputs.goals, now), now, done))

    def _watch(self, now: float) -> None:
        for call in self._calls.copy():
            if call.handle.is_cancel_requested:
                call.task.end(CANCELLED, "")
            view = self._view()
            call.task.watch(now, view.settings.nav2.patience)
            if ending := call.task.outcome(self._is_commanding()):
                self._calls.remove(call)
                call.done.set_result(ending)
            elif self._inputs.goals.is_placed and abs(now - call.told) >= _FEEDBACK_PERIOD:
                call.told, (speed, _) = now, self._pilot.twist
                feedback = fill_feedback(call.kind.Feedback(), view, speed, self._pilot.progress, now - call.began)
                call.handle.publish_feedback(feedback)
