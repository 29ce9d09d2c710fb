"""Figures of a recorded drive, from Gazebo's own poses and by the oracle's geometry."""

import math
from xml.etree.ElementTree import fromstring

import numpy as np

from benchmarks.judge.oracle import World, obstacle_geometry

T, X, Y, YAW, SPEED, YAW_RATE = range(6)
_STEP = 0.002


def _poses_at(times, rows):
    x, y, yaw = (np.interp(times, rows[:, T], column) for column in (rows[:, X], rows[:, Y], np.unwrap(rows[:, YAW])))
    return x + 1j * y, yaw


def is_moving(rows):
    return (abs(rows[:, SPEED]) > 0.005) | (abs(rows[:, YAW_RATE]) > 0.01)


def least_clearance(scene, record):
    times = np.arange(record.car[0, T], record.car[-1, T], _STEP)
    positions, yaws = _poses_at(times, record.car)
    origin, standing, least = complex(*scene["start"][:2]), [], math.inf
    for index, item in enumerate(scene["obstacles"]):
        if not (any(item.get("velocity", ())) or item.get("yaw_rate") or item.get("track")):
            standing.append(item)
            continue
        # The car as the obstacle sees it, against the obstacle where the scene draws it.
        places, turns = _poses_at(times, record.traffic[f"obstacle_{index}"])
        seen = (positions - places) * np.exp(-1j * turns) + obstacle_geometry(item, origin)[2]
        alone = {key: value for key, value in scene.items() if key != "map"}
        alone["obstacles"] = [
            {key: value for key, value in item.items() if key not in ("velocity", "yaw_rate", "track")}
        ]
        least = min(least, World(alone).distances(times, seen, yaws - turns).min())
    return min(least, World(scene | {"obstacles": standing}).distances(times, positions - origin, yaws).min())


def tracking_errors(scene, record):
    """For each pose of the moving car, how far its worst corner is from where the plan in force has it at that time.

    Gives two arrays: that distance, and how far the base frame is to the side of the plan's path.
    A plan starts a little after it is made, and is in force from then until the next one starts.
    """
    corners = np.array(scene["vehicle"]["footprint"] or [[0, 0]]) @ (1, 1j)
    plans = [plan for _, plan in record.plans if len(plan)]
    times = record.car[is_moving(record.car), T]
    if record.statuses[0][1] == "driving":
        # DDS introduced the recorder to a planner that had already begun.
        times = times[times >= plans[0][0, T]]
    errors, sideways = [], []
    for plan, end in zip(plans, [*(plan[0, T] for plan in plans[1:]), math.inf], strict=True):
        during = times[(times >= plan[0, T]) & (times < end)]
        planned, true = (
            place[:, None] + np.exp(1j * yaw)[:, None] * corners
            for place, yaw in (_poses_at(during, plan), _poses_at(during, record.car))
        )
        errors += np.abs(planned - true).max(axis=1).tolist()
        (aim, heading), (place, yaw) = _poses_at(during, plan), _poses_at(during, record.car)
        # A car that is only early or late lies along the chord, whose heading is the mean.
        sideways += np.abs(((place - aim) * np.conj(np.exp(1j * heading) + np.exp(1j * yaw))).imag / 2).tolist()
    assert len(errors) >= 0.99 * len(times), f"moving at {times[:3]}; the first recorded plan is for {plans[0][0, T]}"
    return np.array(errors), np.array(sideways)


def goal_errors(goal, record, pose=None):
    """Of the record's last pose, or of the one given."""
    x, y, yaw = pose or record.car[-1, X : YAW + 1]
    return math.dist((x, y), goal[:2]), abs(math.remainder(yaw - goal[2], math.tau))


def track_error(item, rows):
    """How far an obstacle gets from its written track, with the start time that fits best."""
    track, centre = np.array(item["track"]), obstacle_geometry(item)[2]
    gone = rows[:, X] + 1j * rows[:, Y] - centre
    way = track[:, 1] + 1j * track[:, 2]
    starts = np.arange(0.0, rows[-1, T], 0.01)
    return min(abs(gone - np.interp(rows[:, T] - start, track[:, 0], way)).max() for start in starts)


def assert_wheels_turn(record, description, turns):
    """Of a car that has driven into a bend, as `drives.with_its_description` gives it."""
    joints = [each for each in fromstring(description).findall("joint") if each.get("type") != "fixed"]
    assert len(joints) == 6
    for joint in joints:
        assert np.ptp(turns[joint.find("child").get("link")], axis=0).max() > 0.05, joint.get("name")
    assert "ERROR" not in record.output and "cannot turn" not in record.output, record.output
