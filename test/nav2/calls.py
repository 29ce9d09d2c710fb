"""Calls Nav2's actions from a rig, whoever serves them."""

from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowPath, NavigateThroughPoses, NavigateToPose
from rclpy.action import ActionClient

from ros_harness import path_message, pose_message

SUCCEEDED, CANCELED, ABORTED = GoalStatus.STATUS_SUCCEEDED, GoalStatus.STATUS_CANCELED, GoalStatus.STATUS_ABORTED


class Call:
    def __init__(self, rig, client, goal):
        self._rig, self.feedback = rig, []
        rig.wait(client.server_is_ready, "the action server")
        sent = client.send_goal_async(goal, lambda message: self.feedback.append(message.feedback))
        rig.wait(sent.done, "the goal to be accepted")
        self._handle = sent.result()
        assert self._handle.accepted
        self._outcome = self._handle.get_result_async()

    @property
    def is_over(self):
        return self._outcome.done()

    @property
    def result(self):
        return self._outcome.result().result

    def cancel(self):
        self._handle.cancel_goal_async()

    def finish(self, limit=60.0):
        """Lets time pass until it is over, and gives its status."""
        self._rig.run_until(lambda: self.is_over, limit)
        return self._outcome.result().status


class Caller:
    def __init__(self, rig, frame):
        self._rig, self._frame, self.made = rig, frame, []
        self._to_pose = ActionClient(rig.node, NavigateToPose, "navigate_to_pose")
        self._through_poses = ActionClient(rig.node, NavigateThroughPoses, "navigate_through_poses")
        self._path = ActionClient(rig.node, FollowPath, "follow_path")

    def go_to(self, pose, frame=None, **fields):
        goal = NavigateToPose.Goal(pose=pose_message(pose, self._rig.header(frame or self._frame)), **fields)
        return self._call(self._to_pose, goal)

    def go_through(self, poses):
        goal = NavigateThroughPoses.Goal(poses=path_message(poses, self._rig.header(self._frame)).poses)
        return self._call(self._through_poses, goal)

    def follow(self, rows, frame=None):
        goal = FollowPath.Goal(path=path_message(rows, self._rig.header(frame or self._frame)))
        return self._call(self._path, goal)

    def _call(self, client, goal):
        self.made.append(Call(self._rig, client, goal))
        return self.made[-1]
