"""Drives in Gazebo, through the shipped launch files. Each runs in its own network, and returns its record."""

from gazebo.launched import REAL_TIME_FACTOR, Launched

HEADLESS = {"headless": "true", "real_time_factor": REAL_TIME_FACTOR}
WITH_PLANNER = HEADLESS | {"sim": "gazebo", "rviz": "false"}


def to_the_goal(scenario, time_limit, **arguments):
    with Launched("planner.launch.py", scenario=scenario, **WITH_PLANNER, **arguments) as launch:
        launch.wait(lambda: abs(launch.speed) > 0.005)
        launch.wait(lambda: launch.status == "arrived", time_limit)
        launch.run_for(1.0)
    return launch.record


def until_the_planner_is_killed(scenario, speed):
    """The launch is frozen meanwhile, since it would end Gazebo too. Also gives the time of the kill."""
    with Launched("planner.launch.py", scenario=scenario, **WITH_PLANNER) as launch:
        launch.wait(lambda: launch.speed > speed)
        launch.process.suspend()
        try:
            launch.child("planner_node").kill()
            killed = launch.time
            launch.run_for(3.0)
        finally:
            launch.resume_to_its_end()
    return launch.record, killed


def by_hand(scenario, speed, yaw_rate, duration):
    """Without a planner. Also gives the last steering angles, by joint."""
    from geometry_msgs.msg import Twist
    from sensor_msgs.msg import JointState

    command, joints, sent = Twist(), [], set()
    command.linear.x, command.angular.z = speed, yaw_rate
    with Launched("gazebo.launch.py", scenario=scenario, **HEADLESS) as launch:
        publisher = launch.node.create_publisher(Twist, "cmd_vel", 1)
        launch.node.create_subscription(JointState, "joint_states", joints.append, 1)
        launch.wait(publisher.get_subscription_count)

        def send():
            if (tick := round(launch.time * 20)) not in sent:
                sent.add(tick)
                publisher.publish(command)

        launch.wait(lambda: send() or abs(launch.speed) > 0.1)
        launch.run_for(duration, send)
    return launch.record, dict(zip(joints[-1].name, joints[-1].position, strict=True))


def without_gazebo():
    """The exit status and the output of a launch that cannot find `gz`."""
    import os
    import shutil
    import subprocess

    command = [shutil.which("ros2"), "launch", "cca_planner", "planner.launch.py", "sim:=gazebo", "rviz:=false"]
    path = os.pathsep.join(each for each in os.get_exec_path() if not shutil.which("gz", path=each))
    done = subprocess.run(
        command, check=False, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=120
    )
    return done.returncode, done.stdout + done.stderr
