"""What a replay found, as the data of report.json."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from cca_planner.replay.replay import Replay
from cca_planner.replay.sensor_log import SensorLog

_LEARNT = ("period", "noise", "missing", "skipped", "own_beams", "sweep", "delay", "timing_learnt")
# The recorded speed is taken from poses, so a little over the limit may be noise.
_TOO_FAST = 1.1


def report_of(replay: Replay, remarks: list[str]) -> dict[str, Any]:
    """For a replay that has run. It holds only what JSON can, with None for what is not known."""
    survey, stops, period = replay.survey, replay.stops, 1.0 / replay.settings.frequency
    logs, learnt = list(replay.playback.logs.values()), replay.playback.perception.scans.reports
    report = {
        "recording": replay.bag.path.resolve().name,
        "start": replay.start,
        "duration": replay.duration,
        "distance": stops.distance,
        "top_speed": stops.top_speed,
        "robot": replay.settings.vehicle.describe(),
        "sensors": [_sensor(log, learnt.get(log.sensor.frame)) for log in logs],
        "odometry": {
            "source": survey.source,
            "frame": survey.planning,
            "base_frame": survey.base,
            "jumps": len(survey.way.jumps),
            **replay.drift.drift()._asdict(),
        },
        "stop": {
            "moving_seconds": period * stops.moving,
            "braking_seconds": period * stops.reasons.total(),
            "reasons": {reason: period * count for reason, count in stops.reasons.most_common()},
            "occasions": [asdict(each) for each in stops.occasions],
        },
        "may_be_occupied": {
            "radius": replay.surprises.radius,
            "clearance": replay.settings.clearance,
            "after": [asdict(each) for each in replay.surprises.counts],
        },
        "remarks": remarks + survey.remarks + _remarks(replay, logs),
    }
    return _plain(report)


def _sensor(log: SensorLog, learnt: Any) -> dict[str, Any]:
    sensor = log.sensor
    return {
        "topic": sensor.topic.topic,
        "type": sensor.topic.msgtype.rpartition("/")[2],
        "frame": sensor.frame,
        "mount": [*sensor.mount.translation.tolist(), sensor.mount.pose[2]],
        "messages": log.messages,
        "size": log.size,
        "longest_gap": log.longest_gap,
        "has_times": log.has_times,
        "no_return": {name: count / log.no_return.total() for name, count in log.no_return.most_common()},
        **{name: learnt and getattr(learnt, name) for name in _LEARNT},
    }


def _remarks(replay: Replay, logs: list[SensorLog]) -> list[str]:
    remarks = []
    if (top := replay.stops.top_speed) > _TOO_FAST * (limit := replay.settings.vehicle.max_speed):
        remarks.append(f"The robot reached {top:.2f} m/s, and the planner would keep to its limit of {limit:g} m/s.")
    for log in logs:
        name = log.sensor.topic.topic
        if log.refused:
            remarks.append(f"Left out: {log.refused:,} of the messages of {name}. The first {log.refusal}.")
        if log.mount_moves:
            remarks.append(f"The mount of {name} moves. Each reading is placed by the last transform before it.")
    return remarks


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return value
