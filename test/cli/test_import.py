"""`cca-planner import`, from other planners' files to the settings that it prints."""

import math

import pytest
import yaml

from cca_planner.base.declaration import flatten, updated
from cca_planner.cli.main import main
from cca_planner.formats.settings_file import read_parameters
from cca_planner.settings.node import NodeSettings

NAV2 = """\
controller_server:
  ros__parameters:
    controller_frequency: 30
    controller_plugins: [Dock, FollowPath]
    goal_checker_plugins: [exact]
    exact: {plugin: "nav2_controller::StoppedGoalChecker", xy_goal_tolerance: 0.15, yaw_goal_tolerance: 0.2}
    FollowPath:
      plugin: nav2_mppi_controller::MPPIController
      motion_model: Ackermann
      AckermannConstraints.min_turning_r: 1.0
      vx_max: 1.5
      vx_min: -0.6
      ax_max: 1.0
      ax_min: -3.0
      critics: [ObstaclesCritic]
      ObstaclesCritic: {collision_margin_distance: 0.07}
    Dock:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.3
      use_rotate_to_heading: false
velocity_smoother:
  ros__parameters: {max_velocity: [1.2, 0, 2], max_decel: [-2.0, 0, -3], enable_stamped_cmd_vel: true}
planner_server:
  ros__parameters:
    GridBased: {plugin: "nav2_smac_planner::SmacPlannerHybrid", minimum_turning_radius: 2.0}
global_costmap:
  global_costmap:
    ros__parameters: {robot_radius: 9.0}
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.4
      footprint: "[[0.6, 0.2], [-0.1, 0.2], [-0.1, -0.2], [0.6, -0.2]]"
      footprint_padding: 0.05
"""
TEB = {"max_vel_x": 0.9, "acc_lim_x": 0.7, "min_turning_radius": 0.8, "wheelbase": 0.4, "min_obstacle_dist": 0.3}


@pytest.fixture
def run(tmp_path, capsys):
    """The status, the settings as `--params` loads them, and standard error. Texts and dicts become files."""

    def run(*files, options=()):
        paths = [tmp_path / f"theirs\n{index}.yaml" for index in range(len(files))]
        for path, file in zip(paths, files, strict=True):
            text = yaml.safe_dump(file) if isinstance(file, dict) else file
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        status, printed = main(["import", *map(str, paths), *options]), capsys.readouterr()
        if status:
            return status, printed.out, printed.err
        (tmp_path / "ours.yaml").write_text(printed.out)
        entries, others = read_parameters(tmp_path / "ours.yaml")
        assert not others and list(yaml.safe_load(printed.out)) == ["/**/cca_planner"]
        loaded = flatten(updated(NodeSettings(), {name: entry.value for name, entry in entries.items()}))
        return status, {name: loaded[name] for name in entries}, printed.err

    return run


def nav2(**controller):
    return {"controller_server": {"ros__parameters": {"controller_frequency": 10, "FollowPath": controller}}}


def test_an_mppi_car(run):
    _, found, said = run(NAV2, options=["--wheelbase", "0.5"])
    assert found == {
        "frequency": 30.0,
        "clearance": 0.07,
        "enable_stamped_cmd_vel": True,
        "goal_tolerance.position": 0.15,
        "goal_tolerance.yaw": 0.2,
        "vehicle.wheelbase": 0.5,
        "vehicle.max_steering_angle": pytest.approx(math.atan(0.5 / 1.0), abs=1e-4),
        "vehicle.footprint": ((0.65, 0.25), (-0.15, 0.25), (-0.15, -0.25), (0.65, -0.25)),
        "vehicle.footprint_radius": 0.0,
        "vehicle.max_speed": 1.2,
        "vehicle.max_reverse_speed": 0.6,
        "vehicle.max_acceleration": 1.0,
        "vehicle.max_deceleration": 2.0,
    }
    assert "vehicle.rear_axle_x" in said and "differential" not in said


def test_pure_pursuit_takes_the_radius_of_smac(run):
    _, found, _ = run(NAV2, options=["--wheelbase", "0.5", "--controller", "Dock"])
    assert found["vehicle.max_steering_angle"] == pytest.approx(math.atan(0.5 / 2.0), abs=1e-4)
    assert (found["vehicle.max_speed"], found["vehicle.max_reverse_speed"]) == (0.3, 0.0)


def test_no_lock_is_guessed_without_a_wheelbase(run):
    _, found, said = run(NAV2)
    assert all(name in said and name not in found for name in ("vehicle.wheelbase", "vehicle.max_steering_angle"))


def test_dwb_behind_a_rotation_shim(run):
    shim = {"plugin": "x::RotationShimController", "primary_controller": "dwb_core::DWBLocalPlanner"}
    _, found, _ = run(nav2(**shim, max_vel_x=0.4, min_vel_x=0.1, acc_lim_x=1.5, decel_lim_x=-2.5))
    names = "speed", "reverse_speed", "acceleration", "deceleration"
    assert [found[f"vehicle.max_{name}"] for name in names] == [0.4, 0.0, 1.5, 2.5]


@pytest.mark.parametrize(
    ("controller", "warning"),
    [
        ({"vx_max": 0.5}, "differential-drive"),
        ({"motion_model": "Omni"}, "omnidirectional"),
        ({"motion_model": "mine", "mine": {"plugin": "mppi::OmniMotionModel"}}, "omnidirectional"),
        ({"plugin": "dwb_core::DWBLocalPlanner", "max_vel_y": 0.3}, "omnidirectional"),
        ({"desired_linear_vel": 0.5}, "differential-drive"),
        (TEB | {"min_turning_radius": 0}, "differential-drive"),
    ],
)
def test_what_is_no_car_becomes_a_differential_drive(run, controller, warning):
    _, found, said = run(nav2(**controller), options=["--wheelbase", "0.5"])
    assert found["vehicle.drive"] == "differential" and ("sideways" in said) == (warning == "omnidirectional")
    assert not {"vehicle.max_steering_angle", "vehicle.wheelbase"} & found.keys() and "steering" not in said


def test_a_differential_drive_gets_its_limits_of_turning(run):
    _, found, _ = run(nav2(vx_max=0.5, wz_max=1.9, az_max=3.5))
    assert (found["vehicle.max_yaw_rate"], found["vehicle.max_yaw_acceleration"]) == (1.9, 3.5)


def test_an_unknown_controller_is_named_as_text(run):
    _, found, said = run(nav2(plugin="mine\x1b[2J\nclearance: 9"), options=["--wheelbase", "0.5"])
    assert "mine\\x1b[2J\\nclearance: 9 is not MPPI" in said and "clearance" not in found


@pytest.mark.parametrize("wrap", [dict, lambda teb: {"move_base/TebLocalPlannerROS": teb}, lambda teb: nav2(**teb)])
def test_teb_in_ros_1_and_2(run, wrap):
    model = {"type": "polygon", "vertices": "[[0.5, 0], [0, 0.2], [0, -0.2]]"}
    _, found, said = run(wrap(TEB | {"footprint_model": model, "cmd_angle_instead_rotvel": True}))
    assert found["vehicle.footprint"] == ((0.5, 0), (0, 0.2), (0, -0.2)) and found["clearance"] == 0.3
    assert found["vehicle.max_steering_angle"] == pytest.approx(math.atan(0.4 / 0.8), abs=1e-4)
    assert found["vehicle.max_deceleration"] == 0.7 and "always sends a yaw rate" in said


@pytest.mark.parametrize(
    ("kind", "points", "radius"),
    [
        ("point", ((0, 0),), 0.3),
        ("line", ((0, 0), (0.4, 0)), 0.3),
        ("circular", ((0, 0),), 0.5),
        ("two_circles", ((0.4, 0), (-0.1, 0)), 0.25),
    ],
)
def test_teb_footprints(run, kind, points, radius):
    model = {"type": kind, "radius": 0.5, "line_start": [0, 0], "line_end": [0.4, 0]}
    model |= {"front_offset": 0.4, "front_radius": 0.2, "rear_offset": 0.1, "rear_radius": 0.25}
    _, found, _ = run(TEB | {"footprint_model": model})
    assert (found["vehicle.footprint"], found["vehicle.footprint_radius"]) == (points, radius)
    # For a point or a line, min_obstacle_dist is the body.
    assert ("clearance" in found) == (kind not in ("point", "line"))


def test_a_second_file_gives_the_true_outline(run):
    _, found, _ = run(TEB | {"footprint_model": {"type": "point"}}, {"footprint": [[1, 0], [0, 1], [0, -1]]})
    assert (found["vehicle.footprint"], found["vehicle.footprint_radius"]) == (((1, 0), (0, 1), (0, -1)), 0.0)


def test_a_namespace_or_an_encoding_changes_nothing(run):
    assert run({"/robot": yaml.safe_load(NAV2)}) == run(NAV2.replace("\n", "\r\n").encode("utf-16")) == run(NAV2)


def test_repeated_keys_add_up_as_in_ros(run):
    again = "# größer\ncontroller_server:\n  ros__parameters: {controller_frequency: 5, controller_frequency: 8}\n"
    assert run(NAV2 + again)[1] == run(NAV2)[1] | {"frequency": 8.0}


def test_a_value_out_of_our_range_is_listed(run):
    _, found, said = run(TEB | {"acc_lim_x": 0})
    assert "vehicle.max_acceleration" not in found and "vehicle.max_acceleration" in said


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("amcl: {ros__parameters: {alpha1: 0.2}}", [], "neither Nav2's controller_server nor"),
        ("[1, 2]", [], "must be keys with values"),
        (NAV2.replace("1.5", "$(var speed)"), [], "FollowPath.vx_max: must be a number"),
        (NAV2.replace("[0.6, 0.2]", "[0.6]"), [], "footprint: must be points"),
        (NAV2, ["--controller", "Park"], "Dock, FollowPath"),
        (NAV2, ["--wheelbase", "-1"], "--wheelbase: must be a number from"),
        ({"a": nav2(vx_max=1), "b": nav2(vx_max=2)}, [], "one robot"),
        (TEB | {"footprint_model": {"type": "circular"}}, [], "needs footprint_model.radius"),
        (TEB | {"footprint_model": {"type": "circular", "radius": 0}}, [], "has no area"),
    ],
    ids=range(9),
)
def test_bad_input_is_refused(run, file, options, cause):
    status, printed, said = run(file, options=options)
    assert (status, printed) == (2, "") and cause in said


def test_an_unknown_controller_gives_the_limits_that_have_usual_names(run):
    _, found, _ = run(nav2(plugin="neo_local_planner::NeoLocalPlanner", max_vel_x=0.8, acc_lim_x=0.25))
    assert (found["vehicle.max_speed"], found["vehicle.max_acceleration"]) == (0.8, 0.25)
