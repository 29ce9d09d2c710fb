"""Replays the CSV files of `cca-planner paper` from their first row, with SciPy and Shapely alone."""

import json

import numpy as np
import pytest
import shapely
from PIL import Image
from scipy.integrate import solve_ivp

from cca_planner.cli.main import main

OBSTACLES = {"thin_wall": shapely.box(49.75, 0, 50.25, 40), "corner": shapely.box(40, 0, 60, 40)}
CORNERS = np.array([2.5 + 1j, -2.5 + 1j, -2.5 - 1j, 2.5 - 1j])
SAMPLES = 1000  # an interval: 9 mm apart


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    assert main(["paper", "--out", str(folder)]) == 0
    return folder


def replay(path):
    """The body at dense times, and the cost."""
    assert path.read_text().startswith("t,x,y,yaw,speed,steering,acceleration,steering_rate\n")
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    assert rows[:, 0] == pytest.approx(np.linspace(0, 10, 14))
    states = [np.array([[0.0, 25.0, 0.0, 10.0, 0.0]])]
    for row in rows[:-1]:

        def rates(_, x, row=row):
            return [x[3] * np.cos(x[2]), x[3] * np.sin(x[2]), x[3] * np.tan(x[4]) / 2.7, *row[6:]]

        assert states[-1][-1] == pytest.approx(row[1:6], abs=1e-6)
        times = np.linspace(0, 10 / 13, SAMPLES + 1)
        states.append(solve_ivp(rates, times[[0, -1]], states[-1][-1], t_eval=times[1:], rtol=1e-11, atol=1e-11).y.T)
    x, y, yaw = np.vstack(states).T[:3, :, None]
    assert np.ravel([x[-1], y[-1], yaw[-1]]) == pytest.approx([100, 25, 0], abs=1e-4)
    corners = x + 1j * y + np.exp(1j * yaw) * CORNERS
    return shapely.polygons(np.stack([corners.real, corners.imag], axis=2)), np.sum(rows[:-1, 6:] ** 2)


@pytest.mark.many_cases
@pytest.mark.parametrize("name", OBSTACLES)
def test_discrete_is_clear_at_the_knots_and_collides_between_them(folder, name):
    bodies, _ = replay(folder / f"{name}_discrete.csv")
    overlaps = shapely.intersection(bodies, OBSTACLES[name])
    assert shapely.area(overlaps[::SAMPLES]).max() < 1e-6
    assert shapely.area(overlaps).max() > 0.3
    if name == "thin_wall":
        assert shapely.bounds(bodies)[:, 3].max() < 30, "it should go through, not around"
    else:
        assert shapely.intersects(bodies, shapely.MultiPoint([(40, 40), (60, 40)])).any()


@pytest.mark.parametrize("name", OBSTACLES)
def test_continuous_is_clear_and_refined_is_clear_nearer_and_cheaper(folder, name):
    report, gaps, costs = json.loads((folder / "report.json").read_text()), {}, {}
    for method in ("continuous", "refined"):
        bodies, costs[method] = replay(folder / f"{name}_{method}.csv")
        gaps[method] = shapely.distance(bodies, OBSTACLES[name]).min()
        assert report[f"{name}_{method}"]["min_clearance"] == pytest.approx(gaps[method], abs=1e-3)
        assert report[f"{name}_{method}"]["cost"] == pytest.approx(costs[method])
    # More than the car moves between two samples.
    assert 0.01 < gaps["refined"] <= 0.10 < gaps["continuous"]
    assert costs["refined"] < 0.9 * costs["continuous"]


@pytest.mark.parametrize("name", ["swept_volume.png", "discrete_vs_continuous.png"])
def test_the_figures_show_a_swept_volume(folder, name):
    with Image.open(folder / name) as image:
        assert np.all(np.array(image.convert("RGB")) == (0xBF, 0xDB, 0xFE), axis=2).mean() > 0.005


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["paper", "--out", str(tmp_path / "file")]) == 2
    assert "file" in capsys.readouterr().err
