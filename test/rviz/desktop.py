"""A virtual screen and mouse, and a user who gives RViz a goal with them."""

import math
import os
import subprocess
import time
from contextlib import contextmanager

from PIL import ImageGrab

from gazebo.launched import REAL_TIME_FACTOR, Launched

SCREEN, GOAL_TOOL = (1400, 800), (190, 42)


@contextmanager
def virtual_screen():
    size = "x".join(map(str, (*SCREEN, 24)))
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", size]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            os.environ.pop("WAYLAND_DISPLAY", None)
            os.environ["DISPLAY"] = f":{server.stdout.readline().strip()}"
            yield
        finally:
            server.terminate()


def screenshot():
    return ImageGrab.grab(xdisplay=os.environ["DISPLAY"])


def xdotool(*words):
    subprocess.run(["xdotool", *map(str, words)], check=True)
    time.sleep(0.5)


def drag_a_goal(start, end):
    """With the 2D Goal Pose tool, between two pixels."""
    xdotool("mousemove", *GOAL_TOOL, "click", 1)
    xdotool("mousemove", *start)
    xdotool("mousedown", 1)
    xdotool("mousemove", *end)
    xdotool("mouseup", 1)


def watch(moments, **options):
    """Gives the record, and screenshots from so many seconds after the robot has set off."""
    pictures, options = [], {"sim": "builtin", "use_sim_time": "true", "real_time_factor": REAL_TIME_FACTOR} | options
    with virtual_screen(), Launched("planner.launch.py", **options) as launch:
        launch.wait(lambda: launch.status == "driving" and launch.node.count_subscribers("simulator_markers"))
        start = launch.time
        for moment in moments:
            launch.run_for(start + moment - launch.time)
            pictures.append(screenshot())
    return launch.record, pictures


def click_and_drive(sim, scenario, start, end):
    """Gives the record, the goal that RViz sent, and screenshots from before, during and after the drive."""
    from geometry_msgs.msg import PoseStamped

    options = {"sim": sim, "scenario": scenario, "send_goal": "false", "headless": "true"}
    goals, pictures = [], []
    with virtual_screen(), Launched("planner.launch.py", real_time_factor=REAL_TIME_FACTOR, **options) as launch:
        launch.node.create_subscription(PoseStamped, "goal_pose", goals.append, 1)
        launch.wait(lambda: launch.status == "idle" and launch.node.count_subscribers("simulator_markers"))
        launch.run_for(2.0)
        pictures.append(screenshot())
        drag_a_goal(start, end)
        launch.wait(lambda: goals and launch.speed > 4.5)
        pictures.append(screenshot())
        launch.wait(lambda: launch.status == "arrived", 60.0)
        launch.run_for(1.5)
        pictures.append(screenshot())
    position, turn = goals[-1].pose.position, goals[-1].pose.orientation
    return launch.record, (position.x, position.y, 2 * math.atan2(turn.z, turn.w)), pictures
