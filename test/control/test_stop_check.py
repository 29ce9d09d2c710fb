"""One check covers every stop, whatever has caused it."""

import pytest

from benchmarks.scenes.robots import JACKAL
from cca_planner import Obstacle, Piece
from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.obstacle import MOVING, Uncertainty
from cca_planner.safety.stopping import stop_along
from cca_planner.vehicle.braking import Braking
from cca_planner.vehicle.model import STEERING
from cca_planner.vehicle.trajectory import Trajectory
from pilot_rig import Rig, box, outline


def cruising():
    rig = Rig(goal=(40, 0, 0))
    rig.run(4)
    assert rig.car.state.speed > 2.9
    return rig


def test_what_turns_up_between_two_plans_is_braked_for_at_the_next_command():
    rig = cruising()
    ahead = rig.car.state.x + 1.3 + rig.car.state.speed**2 / (2 * rig.settings.vehicle.max_deceleration) + 0.1
    rig.show(box(ahead, ahead + 1, -9, 9))
    rig.tick(plan=False)
    assert "box is in the way" in rig.pilot.reason
    rig.run(3, plan=False)
    assert outline(rig.car.state).bounds[2] < ahead


@pytest.mark.parametrize("cause", ["cancel", "fault", "late plan"])
def test_braking_for_any_cause_is_checked_against_what_can_reach_the_robot(cause):
    rig = cruising()
    if cause == "late plan":
        rig.run(0.5, plan=False)
    else:
        rig.pilot.cancel() if cause == "cancel" else rig.pilot.set_fault("test", "a fault")
        rig.tick()
    beside = Piece.circle((rig.car.state.x + 2, 0.9), 0.25)
    rig.show(Obstacle("someone", (beside,), doubt=Uncertainty(MOVING, rig.now, 1.0)))
    rig.tick(plan=False)
    assert "no stop is proved clear, as someone could reach" in rig.pilot.reason


def test_a_drive_that_turns_with_a_lag_turns_on_for_longer():
    vehicle = scenario_from({"vehicle": JACKAL, "goal": [0, 0, 0]}).settings.vehicle
    spin = Trajectory.rolled_out((0, 0, 0, 0, 1.5), [0.0, 2.0], [[0.0, 0.0]], 0.0)
    prompt, late = (
        stop_along(spin, 0.0, vehicle, 0.05, braking=Braking(3.0, 0.0, lag)).states[-1] for lag in (0.0, 0.3)
    )
    assert late[2] > prompt[2] + 0.1 and late[STEERING] == 0
