"""The real node's rate, latency, start-up and memory: `python -m benchmarks.node`. Run it on a quiet machine."""

import argparse
import os
import tempfile
import time
from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid

from benchmarks.harness.node_probe import Probe
from cca_planner.formats.occupancy_map import OccupancyMap
from cca_planner.formats.scenario import Scenario, load_scenario
from cca_planner.planning.precompile import precompile
from cca_planner.ros.common.subscriptions import LATCHED
from cca_planner.ros.simulator.scene_feed import grid_message
from cca_planner.simulation.clearance import ClearanceMeter

Rows = list[tuple[str, str]]

_STARTS = 10
_USUAL_OBSTACLES, _USUAL_CELLS = 500, 1_000_000
_SQUARE = np.array([[0.0, 0.0], [0.5, 0.0], [0.5, 0.5], [0.0, 0.5]])


def send_scene(probe: Probe, scenario: Scenario) -> None:
    for number, shape in enumerate(scenario.shapes):
        probe.send_polygon(number, shape.points)


def one_start(scenario: Scenario, cached: bool) -> tuple[float, float]:
    """From starting the process to its first command, and to one that moves the car.

    Odometry is there all along, and the scene and the goal as soon as it listens.
    """
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty,
        Probe(scenario.settings, scenario.start_state, {} if cached else {"CCA_PLANNER_CACHE": empty}) as probe,
    ):
        probe.tick_until(lambda: probe.polygons.get_subscription_count() and probe.goals.get_subscription_count())
        send_scene(probe, scenario)
        probe.send_goal(scenario.goal)
        probe.tick_until(lambda: any(speed for _, _, speed in probe.commands))
        first, moving = probe.commands[0][1], next(came for _, came, speed in probe.commands if speed)
        return first - probe.launched, moving - probe.launched


def start_up(scenario: Scenario, cached: bool) -> Rows:
    first, moving = np.array([one_start(scenario, cached) for _ in range(_STARTS)]).T
    return [
        (
            f"Start to first command, {'filled' if cached else 'empty'} cache",
            f"median {np.median(first):.2f} s, most {first.max():.2f} s of {_STARTS}; "
            f"median {np.median(moving):.2f} s to one that moves the car",
        )
    ]


def at_rate(scenario: Scenario, frequency: float) -> Rows:
    """One drive, with `local_plan` and every marker topic subscribed."""
    settings = replace(scenario.settings, frequency=frequency)
    meter, memory, least = ClearanceMeter(settings.vehicle, scenario.obstacles), [], np.inf
    with Probe(settings, scenario.start_state) as probe:
        probe.await_compiled()
        send_scene(probe, scenario)
        probe.tick_until(lambda: probe.figures["obstacles"] == str(len(scenario.shapes)))
        probe.send_goal(scenario.goal)
        began, busy = time.time(), probe.processor_seconds
        while probe.figures["status"] != "arrived" and time.time() - began < scenario.time_limit:
            probe.tick()
            least = min(least, meter.at(0.0, probe.car.state))
            if len(probe.odometry_times) % 25 == 0:
                memory.append(probe.megabytes)
        duration, busy = time.time() - began, probe.processor_seconds - busy
        figures, (stamped, came, _) = probe.figures, np.array(probe.commands).T
    odometry = np.array([sent for sent in probe.odometry_times if stamped[0] < sent < stamped[-1]])
    latency, gaps = 1e3 * (came[np.searchsorted(stamped, odometry)] - odometry), 1e3 * np.diff(came)
    cycles, late = int(figures["cycles"]), int(figures["late_cycles"])
    return [
        (f"Drive at {frequency:g} Hz", f"{figures['status']} after {duration:.1f} s, least clearance {least:.3f} m"),
        ("Cycles done before the next command", f"{100 * (1 - late / cycles):.2f}% of {cycles}"),
        (
            "Commands",
            f"{1e3 / gaps.mean():.1f} Hz; gaps: p99 {np.percentile(gaps, 99):.1f} ms, most {gaps.max():.1f} ms",
        ),
        ("Odometry to next command", f"median {np.median(latency):.1f} ms, p99 {np.percentile(latency, 99):.1f} ms"),
        ("Plans and pictures received", f"{probe.pictures / duration:.0f} a second"),
        ("Processor", f"{100 * busy / duration:.0f}% of a core"),
        ("Memory", f"{memory[len(memory) // 4]:.0f} MB a quarter of the way, {memory[-1]:.0f} MB at the end"),
    ]


def cost_of_input(scenario: Scenario, scale: int) -> tuple[float, float]:
    """The processor time of the threads' work on a burst of polygons and a map, and the memory that it adds."""
    random, side = np.random.default_rng(0), round((scale * _USUAL_CELLS) ** 0.5)
    cells = np.zeros((side, side), np.int8)
    for row, column in random.integers(0, side, (scale * _USUAL_OBSTACLES, 2)):
        cells[row : row + 8, column : column + 12] = 100
    message = grid_message(OccupancyMap(cells, 0.05, (0.0, 100.0, 0.0)))
    with Probe(scenario.settings, scenario.start_state) as probe:
        maps = probe.node.create_publisher(OccupancyGrid, "map", LATCHED)
        probe.await_compiled()
        memory, busy = probe.megabytes, probe.processor_seconds
        maps.publish(message)
        for number in range(scale * _USUAL_OBSTACLES):
            probe.send_polygon(number, _SQUARE + random.uniform(100.0, 100.0 + 0.05 * side, 2))
        probe.tick_until(lambda: probe.figures["obstacles"] == str(scale * _USUAL_OBSTACLES + 1))
        return probe.processor_seconds - busy, probe.megabytes - memory


def scaling(scenario: Scenario) -> Rows:
    return [
        (
            f"Taking in {scale * _USUAL_OBSTACLES:,} polygons and {scale * _USUAL_CELLS:,} cells",
            "{:.2f} s of processor time, {:.0f} MB".format(*cost_of_input(scenario, scale)),
        )
        for scale in (1, 10)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="slalom", help="one whose obstacles are standing polygons")
    parser.add_argument("--frequency", type=float, default=50.0)
    parser.add_argument("--only", choices=("start", "rate", "scaling"))
    options = parser.parse_args()
    scenario = replace(load_scenario(options.scenario), start_speed=0.0)
    precompile()
    print(f"Load before: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores\n\n| Measure | Result |\n| --- | --- |")
    parts = {
        "start": lambda: start_up(scenario, cached=True) + start_up(scenario, cached=False),
        "rate": lambda: at_rate(scenario, options.frequency),
        "scaling": lambda: scaling(scenario),
    }
    for name in [options.only] if options.only else parts:
        print("\n".join(f"| {measure} | {result} |" for measure, result in parts[name]()), flush=True)


if __name__ == "__main__":
    main()
