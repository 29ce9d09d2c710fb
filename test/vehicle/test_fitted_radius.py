import json
import sys
from dataclasses import replace

import casadi
import numpy as np
import pytest

from cca_planner.cli.main import main
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.fitted_radius import RadiusModel, RadiusModelError, load_radius_model
from cca_planner.vehicle.model import Vehicle
from cca_planner.vehicle.radius_samples import sample_bicycle, true_radius
from cca_planner.vehicle.sos_polynomial import SosPolynomial, fit_from_above

FACTOR = np.random.default_rng(0).normal(size=(3, 15))
MODEL = RadiusModel.fitted_for(Vehicle(), 0.4, SosPolynomial(np.array([-2, -0.6]), np.array([8, 0.6]), 8, FACTOR))


@pytest.fixture
def solver():
    pytest.importorskip("clarabel", reason="the SDP solver, the extra `fit`, is not installed")


@pytest.mark.parametrize("size", [2, 3])
def test_the_true_radius_of_a_point_on_an_arc_is_its_sagitta(size):
    angles = np.linspace(-0.5, 0.5, 11)
    outlines = 3 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, None, :size]
    assert true_radius(outlines) == pytest.approx(3 * (1 - np.cos(0.5)))


@pytest.mark.usefixtures("solver")
def test_a_sum_of_squares_is_recovered_and_other_data_is_covered():
    seen, fresh = np.random.default_rng(0).uniform((-1, 2), (3, 4), (2, 300, 2))

    def squares(x, y):
        return (x**2 * y - 1) ** 2 + (x * y**3 / 10) ** 2

    assert fit_from_above(seen, squares(*seen.T))(*fresh.T) == pytest.approx(squares(*fresh.T), abs=0.01)
    covering = fit_from_above(seen, np.abs(seen[:, 0]))
    assert np.all(covering(*seen.T) >= np.abs(seen[:, 0]) - 1e-6)
    assert np.all(covering(*(50 * fresh.T - 100)) >= 0.0)


@pytest.mark.usefixtures("solver")
def test_the_command_writes_a_model_for_the_planner_and_reports_its_misses_truly(tmp_path, capsys):
    assert main(["fit-radius", "--out", str(tmp_path), "--samples", "600"]) == 0
    path, settings = tmp_path / "radius_model.json", Settings()
    model, report = load_radius_model(path), json.loads(path.read_text())["report"]
    model.require(settings.vehicle, settings.interval)
    assert f"too small on {report['too_small']} " in capsys.readouterr().out
    assert report["proved_too_small"] == 0

    other = sample_bicycle(settings.vehicle, settings.interval, 600, np.random.default_rng(99))
    fitted = model.radius(other.begin[:, 3], other.begin[:, 4])
    assert 0.5 * report["too_small"] <= np.sum(other.radii > fitted + 1e-6) <= 2 * report["too_small"] < 120
    assert fitted.mean() < 2.5 * other.radii.mean()


def test_a_missing_solver_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    assert main(["fit-radius", "--out", str(tmp_path), "--samples", "200"]) == 1
    assert "pip install clarabel" in capsys.readouterr().err


@pytest.mark.parametrize("option", ["--interval=nan", "--interval=0", "--samples=5", "--degree=7", "--seed=-1"])
def test_bad_options_are_refused(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fit-radius", option])
    assert option.partition("=")[0] in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_model_gives_the_same_radius_on_symbols(tmp_path, encoding):
    (tmp_path / "model.json").write_bytes(MODEL.to_json().replace("\n", "\r\n").encode(encoding))
    model, state = load_radius_model(tmp_path / "model.json"), casadi.SX.sym("state", 2)
    assert model.fingerprint == MODEL.fingerprint
    found = casadi.Function("radius", [state], [model.radius(state[0], state[1])])([3.0, 0.2])
    assert float(found) == pytest.approx(MODEL.radius(3.0, 0.2))


@pytest.mark.parametrize(
    ("changes", "interval", "cause"),
    [
        ({"wheelbase": 2.6}, 0.4, "wheelbase"),
        ({"rear_axle_x": 0.5}, 0.4, "footprint"),
        ({"max_speed": 9.0}, 0.4, "max_speed up to 8"),
        ({"max_steering_rate": 1.0}, 0.4, "max_steering_rate"),
        ({}, 0.45, "intervals up to 0.4"),
    ],
)
def test_a_model_for_another_car_or_interval_is_refused(changes, interval, cause):
    with pytest.raises(RadiusModelError, match=cause):
        MODEL.require(replace(Vehicle(), **changes), interval)
    MODEL.require(Vehicle(max_speed=5.0, footprint=Vehicle().footprint[::-1]), 0.3)


def edited(**changes):
    return json.dumps(json.loads(MODEL.to_json()) | changes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not JSON"),
        ("[" * 100_000, "not JSON"),
        (" " * 1_000_001, "larger than"),
        ("[1]", "format"),
        ('{"format": 1, "format": 2}', "twice"),
        (edited(degree=7), "even"),
        (edited(degree=6), "rows of 10 numbers"),
        (edited(factor=[[float("nan")] * 15]), "`factor`"),
        (edited(factor=[[1.0] * 15, [1.0]]), "`factor`"),
        (edited(interval="0.4"), "`interval` must be a number"),
        (edited(interval=-1), "positive"),
        (edited(low=[9, 0]), "below"),
        (edited(limits=None), "`max_speed` is missing"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(RadiusModelError, match=cause):
        load_radius_model(tmp_path / "model.json")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path, cause in [(tmp_path / "none.json", "no such file"), (tmp_path, "not a file")]:
        with pytest.raises(RadiusModelError, match=cause):
            load_radius_model(path)
