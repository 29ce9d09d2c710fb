"""The paper's way to a swept radius: sample the dynamics, fit a sum of squares, and then see how far it holds."""

from typing import NamedTuple

import casadi
import numpy as np

from cca_planner.vehicle.fitted_radius import RadiusModel, require_car
from cca_planner.vehicle.model import SPEED, STEERING, Vehicle
from cca_planner.vehicle.radius_samples import sample_bicycle
from cca_planner.vehicle.sos_polynomial import fit_from_above
from cca_planner.vehicle.swept_radius import swept_radius

# In metres: what the SDP solver's tolerance explains.
_NEGLIGIBLE = 1e-6


class FitReport(NamedTuple):
    """How a fit does on samples that it has not seen, in metres, with the proved bound on the same samples."""

    samples: int
    too_small: int
    #: Over those for which it is too small.
    mean_shortfall: float
    largest_shortfall: float
    mean_true_radius: float
    mean_fitted_radius: float
    mean_proved_radius: float
    proved_too_small: int


def fit_radius(
    vehicle: Vehicle, duration: float, samples: int = 4000, degree: int = 8, seed: int = 0
) -> tuple[RadiusModel, FitReport]:
    """Fits r(v, δ) to `samples` intervals of `duration`, and tries it on as many fresh ones."""
    require_car(vehicle)
    random = np.random.default_rng(seed)
    seen = sample_bicycle(vehicle, duration, samples, random)
    polynomial = fit_from_above(seen.begin[:, [SPEED, STEERING]], seen.radii, degree)
    model = RadiusModel.fitted_for(vehicle, duration, polynomial)

    fresh = sample_bicycle(vehicle, duration, samples, random)
    fitted = model.radius(fresh.begin[:, SPEED], fresh.begin[:, STEERING])
    begin, end = casadi.SX.sym("begin", 5), casadi.SX.sym("end", 5)
    gear = casadi.sign(begin[SPEED] + end[SPEED])
    bound = swept_radius(begin, end, duration, vehicle.wheelbase, vehicle.reach, gear=gear, smoothing=0.0)
    proved = casadi.Function("proved", [begin, end], [bound]).map(samples)(fresh.begin.T, fresh.end.T).full().ravel()
    shortfalls = (fresh.radii - fitted)[fresh.radii > fitted + _NEGLIGIBLE]
    return model, FitReport(
        samples=samples,
        too_small=len(shortfalls),
        mean_shortfall=float(shortfalls.sum()) / max(len(shortfalls), 1),
        largest_shortfall=float(shortfalls.max(initial=0.0)),
        mean_true_radius=float(fresh.radii.mean()),
        mean_fitted_radius=float(fitted.mean()),
        mean_proved_radius=float(proved.mean()),
        proved_too_small=int(np.sum(fresh.radii > proved + _NEGLIGIBLE)),
    )
