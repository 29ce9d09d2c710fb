"""A whole manoeuvre made by running the receding-horizon planner on the exact model, which is how traffic is met."""

import numpy as np

from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.planner import Planner
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.kinematics import stands
from cca_planner.vehicle.model import Pose, State
from cca_planner.vehicle.trajectory import Trajectory

# A robot that stands blocked for this many horizons will not get going again.
_PATIENCE = 3.0


def rolled_out_plan(
    settings: Settings, start: State, goal: Pose, field: ObstacleField, time_limit: float
) -> tuple[Trajectory, str]:
    """What the planner drives from time 0, not certified as a whole, and why it did not arrive, if it did not."""
    planner, period = Planner(settings), 1.0 / settings.frequency
    planner.set_goal(goal)
    state, times, inputs, last_driven, cycles = start, [0.0], [], 0.0, 0
    while True:
        now, cycles = cycles * period, cycles + 1
        cycle = planner.step(now, state, field)
        plan, last_driven = cycle.plan, now if cycle.status == "driving" else last_driven
        stuck = now - last_driven > (_PATIENCE * settings.horizon.duration if field.has_movers else 0.0)
        last = cycle.status == "arrived" or now >= time_limit or stuck
        end = max(float(plan.times[-1]), now) if last else cycles * period
        for knot in [*plan.times[(plan.times > now) & (plan.times < end)].tolist(), end]:
            if knot > times[-1]:
                inputs.append(plan.input_at(times[-1]))
                times.append(knot)
        if last:
            break
        state = plan.state_at(end)
    planner.close()
    # Standing still at the end is no part of the manoeuvre.
    model = settings.vehicle.model
    while inputs and stands(*inputs[-1], model.wheelbase):
        del inputs[-1], times[-1]
    whole = Trajectory.rolled_out(start, np.array(times), np.reshape(inputs, (-1, 2)), model.wheelbase)
    return whole, "" if cycle.status == "arrived" else cycle.reason if stuck else "the goal was not reached in time"
