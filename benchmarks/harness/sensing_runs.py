"""One run of a set of `benchmarks.sensing`: its scene, the drive, the oracle's verdict, and the files to keep."""

import argparse
import json
import math
import shlex
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from time import perf_counter

import numpy as np
import yaml

from benchmarks.harness.lidar_choice import REAL_LIDARS, USUAL_FLAWS, with_real_sensors
from benchmarks.harness.live_drive import drive_live
from benchmarks.judge.movers import Array
from benchmarks.judge.oracle import Verdict, judge
from benchmarks.judge.scene_file import Document, with_defaults
from benchmarks.people.adversary import Pack
from benchmarks.people.hunters import hunt
from benchmarks.people.provoker import Provoker
from benchmarks.scenes import doors
from benchmarks.scenes.buildings import building_scene
from benchmarks.scenes.crowds import crowd_scene, without_sudden_people
from benchmarks.scenes.encounters import encounter_scene
from benchmarks.scenes.flawed import FLAWS, flawed_scene
from benchmarks.scenes.hidden import hidden_scene
from benchmarks.scenes.provoked import KINDS, provoked_scene
from benchmarks.scenes.trips import trip_scene
from cca_planner.formats.input_file import ScenarioError, printable
from cca_planner.formats.scenario import Scenario, scenario_from
from cca_planner.formats.settings_file import read_assignments
from cca_planner.planning.precompile import load_kernels
from cca_planner.reports.outcome import Outcome
from cca_planner.reports.outputs import trajectory_rows, write_results
from cca_planner.simulation.car import Imperfections
from cca_planner.simulation.drive import DriveOptions, drive

#: The number of seeds in each set.
SETS = {
    "encounters": 500,
    "crowds": 100,
    "hidden": 100,
    "flawed": 500,
    "buildings": 40,
    "adversaries": 100,
    "provoked": 2000,
    "trips": 72,
    "doors": 500,
}
# m. No preset sees far enough for a robot that is longer, and so faster.
_LONGEST_SMALL_ROBOT = 3.0
_CRASHED = Verdict(math.nan, math.nan, False, 0.0, 0, 0.0, ())


@dataclass(frozen=True)
class Result:
    group: str
    seed: int
    status: str
    reason: str
    verdict: Verdict
    #: The run's time over that of the same scene without movers, or for a trip with an ideal lidar.
    slowdown: float = math.nan
    seconds: float = math.nan
    #: The command that drives the kept scene again.
    replay: str = ""
    #: The part of its set that it counts in, and the lidar's preset.
    kind: str = ""
    lidar: str = ""

    @property
    def arrived(self) -> bool:
        """A provoked run has no need to arrive, and ends when the encounter is over."""
        return self.status == "over" or (self.status == "arrived" and self.verdict.arrived)

    @property
    def broken(self) -> list[str]:
        """Faults other than nearness. A car that slips breaks the bicycle's equations by design."""
        excused = ("contact", "clearance", *(["dynamics"] if self.group == "flawed" else []))
        return [fault for fault in self.verdict.faults if not fault.startswith(excused)]

    @property
    def passed(self) -> bool:
        return self.arrived and not self.verdict.moving_contacts and not self.broken

    def line(self) -> str:
        verdict, contacts = self.verdict, self.verdict.moving_contacts
        word = "CONTACT" if contacts else "BROKEN" if self.broken else "ok" if self.arrived else "MISSED"
        notes = [
            f"{word:7} {f'{self.group}:{self.seed}':15} {verdict.duration:5.1f} s {verdict.reversals:2} rev",
            f"clear while moving {verdict.moving_clearance:6.3f} m  touches standing {verdict.standing_touches}",
            f"wall {self.seconds:4.1f} s",
            *dict.fromkeys(filter(None, [self.kind, self.lidar])),
            *(
                [f"{self.slowdown:.2f}× {'ideal' if self.group == 'trips' else 'empty'}"]
                if math.isfinite(self.slowdown)
                else []
            ),
            *(f"hit {hit.obstacle} at {hit.time:.2f} s, {hit.speed:.3g} m/s" for hit in contacts[:1]),
            *self.broken,
            *([] if self.arrived else [f"{self.status}: {self.reason}"]),
            *([f"replay: {self.replay}"] if self.replay else []),
        ]
        return printable("  ".join(notes))


def run_case(case: tuple[str, int], options: argparse.Namespace) -> Result:
    (group, seed), overrides = case, tuple(options.set)
    sense = options.sense or (doors.sense_of(seed) if group == "doors" else "lidar")
    car = DriveOptions(Imperfections(seed=seed, **(FLAWS if group == "flawed" else USUAL_FLAWS)), sense=sense)
    scene = _scene(group, seed, options.data)
    if options.field_of_view is not None:
        scene["lidar"] = scene.get("lidar", {}) | {"field_of_view": options.field_of_view}
    car = with_real_sensors(car, scene, _lidar_turn(group, seed), options)
    if car.lidar_model in REAL_LIDARS:
        scene = _with_range(scene)
    load_kernels()
    movers = Provoker(provoked_scene(seed)[1]) if group == "provoked" else None
    began = perf_counter()
    try:
        if group == "adversaries":
            scene, outcome = drive_live(scene, Pack(hunt(seed)[1]), car, overrides)
        elif movers:
            scene, outcome = drive_live(scene, movers, car, overrides)
        else:
            outcome = _drive(scene, car, overrides)
        while group == "crowds" and (fewer := without_sudden_people(scene, _rows(scene, outcome, overrides))) != scene:
            scene, outcome = fewer, _drive(fewer, car, overrides)
        verdict = judge(overridden(scene, overrides), _rows(scene, outcome, overrides))
        status = "over" if movers and movers.is_over else outcome.status
        result = Result(group, seed, status, outcome.reason, verdict, seconds=perf_counter() - began)
        if group == "encounters" and result.arrived:
            empty = _ideal_duration(json.dumps(scene | {"obstacles": []}), sense, overrides)
            result = replace(result, slowdown=verdict.duration / empty)
        if group == "trips" and result.arrived:
            bright = [{key: value for key, value in item.items() if key != "dark"} for item in scene["obstacles"]]
            ideal = _ideal_duration(json.dumps(scene | {"obstacles": bright}), sense, overrides)
            result = replace(result, slowdown=verdict.duration / ideal)
    except ScenarioError:
        raise
    except Exception as error:  # one crash must not lose the other cases
        traceback.print_exc()
        result, outcome = Result(group, seed, "crashed", repr(error), _CRASHED), None
    kind = {
        "provoked": KINDS[seed % len(KINDS)],
        "trips": car.lidar_model,
        "doors": f"{doors.KINDS[seed % len(doors.KINDS)]}, {sense}",
    }.get(group)
    result = replace(result, kind=kind or "", lidar=car.lidar_model or "")
    if options.out and (options.keep_all or not result.passed):
        path = _keep(options.out / f"{group}_{seed}", scene, outcome, overrides)
        result = replace(result, replay=_replay(path, car, overrides))
    return result


def _lidar_turn(group: str, seed: int) -> int:
    """Most sets cycle through three cars, each of which must get every lidar."""
    return seed if group in ("provoked", "trips") else seed + seed // 3


def _with_range(scene: Document) -> Document:
    """Gives a full-size car's lidar the ideal one's range and enough beams for that, unless the scene states one."""
    length = float(np.ptp([x for x, _ in with_defaults(scene)["vehicle"]["footprint"]] or [0.0]))
    if length <= _LONGEST_SMALL_ROBOT:
        return scene
    return scene | {"lidar": {"range": 10.0 * length, "beams": 1800} | scene.get("lidar", {})}


def _scene(group: str, seed: int, data: Path) -> Document:
    if group == "crowds":
        return crowd_scene(seed, data / "people")
    if group == "buildings":
        return building_scene(seed, data / "maps")
    if group == "adversaries":
        return hunt(seed)[0]
    if group == "provoked":
        return provoked_scene(seed)[0]
    if group == "trips":
        return trip_scene(seed // len(REAL_LIDARS))
    return {"doors": doors.door_scene, "encounters": encounter_scene, "hidden": hidden_scene, "flawed": flawed_scene}[
        group
    ](seed)


def _scenario(scene: Document, overrides: tuple[str, ...], name: str = "scene") -> Scenario:
    return scenario_from(scene, name, read_assignments(overrides))


def _drive(scene: Document, car: DriveOptions, overrides: tuple[str, ...]) -> Outcome:
    return Outcome.of_drive(drive(_scenario(scene, overrides), car))


def _rows(scene: Document, outcome: Outcome, overrides: tuple[str, ...]) -> Array:
    return trajectory_rows(_scenario(scene | {"obstacles": []}, overrides).settings.vehicle, outcome.trajectory)


def overridden(scene: Document, overrides: Sequence[str]) -> Document:
    """So that the oracle judges by the same rules."""
    scene = dict(scene)
    for name, entry in read_assignments(overrides).items():
        group, _, key = name.rpartition(".")
        scene |= {group: scene.get(group, {}) | {key: entry.value}} if group else {key: entry.value}
    return scene


@cache
def _ideal_duration(text: str, sense: str, overrides: tuple[str, ...]) -> float:
    """With the ideal lidar and no drift; NaN if the robot does not arrive."""
    scene = json.loads(text)
    outcome = _drive(scene, DriveOptions(Imperfections(**USUAL_FLAWS), sense=sense), overrides)
    verdict = judge(overridden(scene, overrides), _rows(scene, outcome, overrides))
    return verdict.duration if verdict.arrived else math.nan


def _keep(folder: Path, scene: Document, outcome: Outcome | None, overrides: tuple[str, ...]) -> Path:
    from cca_planner.reports.picture import write_picture

    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "scene.yaml"
    path.write_text(yaml.safe_dump(scene, default_flow_style=None, sort_keys=False, width=120))
    if outcome is not None:
        scenario = _scenario(scene, overrides, folder.name)
        write_results(folder, scenario, outcome)
        write_picture(folder / "picture.png", scenario, outcome)
    return path


def _replay(path: Path, car: DriveOptions, overrides: tuple[str, ...]) -> str:
    flaws = car.imperfections
    words = ["cca-planner", "drive", str(path), "--sense", car.sense, "--seed", str(flaws.seed)]
    if car.lidar_model and car.sense in ("lidar", "costmap"):
        words += ["--lidar-model", car.lidar_model]
    if car.localise:
        words += [
            f"--drift={flaws.drift}",
            f"--turn-drift={flaws.turn_drift}",
            f"--wander={flaws.wander}",
            "--localise",
        ]
    words += ["--delay", str(flaws.delay), "--noise", str(flaws.noise)]
    if flaws.slip:
        words += ["--steering-lag", str(flaws.steering_lag), "--slip"]
    return shlex.join([*words, *(word for override in overrides for word in ("--set", override))])
