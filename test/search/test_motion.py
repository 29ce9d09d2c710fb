import numpy as np
import pytest

from cca_planner.formats.scenario import scenario_from
from cca_planner.geometry.field import ObstacleField
from cca_planner.search.motion import drive
from cca_planner.search.route import Route
from cca_planner.search.world import build_world
from search.route_scenes import distances, scene


@pytest.mark.parametrize("seed", range(25))
def test_an_arc_is_driven_up_to_the_first_contact_and_no_further(seed):
    generator = np.random.default_rng(seed)
    obstacles = []
    for angle, away in generator.uniform((0, 2.2), (6.3, 4), (9, 2)):
        center, sizes = away * np.array([np.cos(angle), np.sin(angle)]), generator.uniform(0.01, 0.4, 2).tolist()
        obstacles.append(
            {"ellipse": {"center": center.tolist(), "semi_axes": sizes, "yaw": float(angle)}}
            if len(obstacles) % 3 == 0
            else {"polygon": (center + generator.uniform(-0.4, 0.4, (3, 2))).tolist(), "radius": 0.2 * sizes[0]}
        )
    document = scene(obstacles, vehicle={"footprint_radius": 0.05 * (seed % 2)})
    scenario = scenario_from(document)
    world = build_world(scenario.settings.vehicle, ObstacleField(scenario.obstacles), np.zeros(2), 0.1)
    length, curvature = generator.choice([-6.0, 6.0]), generator.choice([0.0, 0.05, -0.3, 0.68, -2.0])

    covered = drive(world, (0.0, 0.0, 0.0), length, curvature, 0.4)[0]

    along = distances(document, Route.of((0, 0, 0), [(np.sign(length) * covered, curvature)]))
    assert along.min() >= 0.1 - 1e-5
    assert covered == 6.0 or along[-1] < 0.1 + 1e-3
