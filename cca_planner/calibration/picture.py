"""A picture of a fit: what the robot was told, what it did, and what the fitted robot does."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cca_planner.base.arrays import Floats
from cca_planner.calibration.fit import Fit
from cca_planner.formats.input_file import printable
from cca_planner.reports.canvas import FORWARD, MUTED, REVERSE, house_style

_SMOOTHING = 0.3  # s; of rates that are taken from poses


def write_picture(path: Path, fit: Fit, strayed: Floats | None) -> None:
    replay, car, times = fit.replay, fit.car, fit.travel.times
    speed, turn = replay.speed(car), fit.recording.commands[:, 2]
    told_turn = replay.told_speed * np.tan(turn) / replay.wheelbase if fit.recording.names_angle else turn
    rows = (
        ("Speed, m/s", replay.told_speed, fit.travel, speed),
        ("Yaw rate, rad/s", told_turn, fit.turning, None if fit.steering_problem else replay.yaw_rate(car, speed)),
    )
    with house_style():
        figure = Figure(figsize=(12.0, 7.0), layout="constrained")
        charts = figure.subplots(3, sharex=True, height_ratios=(3, 3, 2))
        for chart, (title, told, signal, fitted) in zip(charts, rows, strict=False):
            measured = signal.mean_rate(_SMOOTHING) if signal.rate is None else signal.rate
            chart.step(replay.sent, told, where="post", color=MUTED, linewidth=0.8, label="commanded")
            chart.plot(times, measured, ".", color=REVERSE, markersize=3, label="measured")
            if fitted is not None:
                chart.plot(replay.times + car["delay"], fitted, color=FORWARD, linewidth=1.2, label="fitted robot")
            chart.set_title(title + " (from the poses)" * (signal.rate is None))
        if strayed is not None:
            charts[2].plot(times, 100.0 * strayed, color=FORWARD, linewidth=0.8)
            charts[2].axhline(100.0 * np.quantile(strayed, 0.99), color=MUTED, linestyle="--", linewidth=0.8)
        charts[2].set_title("Straying from the fitted robot, cm (dashed: 99% of the time)")
        charts[2].set(xlabel="Time, s", xlim=(0.0, times[-1]), ylim=(0.0, None))
        charts[0].legend(loc="lower right", bbox_to_anchor=(1.0, 1.0), borderaxespad=0.0, ncols=3, markerscale=3)
        figure.suptitle(printable(fit.recording.file.name)[:80], x=0.01, horizontalalignment="left", weight="bold")
        figure.savefig(path, dpi=110)
