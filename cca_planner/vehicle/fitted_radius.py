"""The paper's fitted swept radius r(v, δ), and its file. It guides the optimiser; the certificate never uses it."""

import hashlib
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cca_planner.base.arrays import Expression, Floats
from cca_planner.vehicle.model import Vehicle
from cca_planner.vehicle.sos_polynomial import SosPolynomial, term_count

FORMAT = "cca_planner radius model 1"
MOST_BYTES = 1_000_000
_LIMITS = (
    "max_speed",
    "max_reverse_speed",
    "max_acceleration",
    "max_deceleration",
    "max_steering_angle",
    "max_steering_rate",
)
# Allows for float32 parameters, and for a file whose numbers were rounded.
_ROUNDING = 1e-5


class RadiusModelError(ValueError):
    """A model's file cannot be read, or the model does not suit the robot."""


def require_car(vehicle: Vehicle) -> None:
    if not vehicle.model.is_steered:
        raise RadiusModelError(f"a fitted radius is for cars, but vehicle.drive is {vehicle.drive}")


@dataclass(frozen=True, eq=False)
class RadiusModel:
    """A radius for intervals of `duration`, in one gear, for one body and wheelbase within `limits`."""

    polynomial: SosPolynomial
    duration: float
    wheelbase: float
    body: Floats
    limits: dict[str, float]

    @classmethod
    def fitted_for(cls, vehicle: Vehicle, duration: float, polynomial: SosPolynomial) -> "RadiusModel":
        limits = {name: getattr(vehicle, name) for name in _LIMITS}
        return cls(polynomial, duration, vehicle.wheelbase, vehicle.body, limits)

    def radius(self, speed: Expression, steering: Expression) -> Expression:
        """r ≥ 0 from the signed speed and the steering angle at an interval's start. It may be too small."""
        return self.polynomial(speed, steering)

    def require(self, vehicle: Vehicle, duration: float) -> None:
        """Raises RadiusModelError for another body or wheelbase, for wider limits or for a longer interval."""
        faults = [
            f"{name} up to {limit:g}, not {getattr(vehicle, name):g}"
            for name, limit in self.limits.items()
            if getattr(vehicle, name) > limit * (1.0 + _ROUNDING)
        ]
        if duration > self.duration * (1.0 + _ROUNDING):
            faults.append(f"intervals up to {self.duration:g} s, not {duration:g} s")
        if not math.isclose(vehicle.wheelbase, self.wheelbase, rel_tol=_ROUNDING):
            faults.append(f"a wheelbase of {self.wheelbase:g} m, not {vehicle.wheelbase:g} m")
        gaps = np.linalg.norm(vehicle.body[:, None] - self.body, axis=2)
        if max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) > _ROUNDING * vehicle.length:
            faults.append("another footprint or rear_axle_x")
        require_car(vehicle)
        if faults:
            raise RadiusModelError(
                f"the radius model was fitted for {'; '.join(faults)}: run `cca-planner fit-radius` for this robot"
            )

    @property
    def fingerprint(self) -> str:
        """Equal for equal models."""
        return hashlib.sha256(self.to_json().encode()).hexdigest()[:16]

    def to_json(self, report: dict[str, float] | None = None) -> str:
        """The file's text. `report` is for people, and is not read back."""
        content = {
            "format": FORMAT,
            "interval": self.duration,
            "wheelbase": self.wheelbase,
            "body": self.body.tolist(),
            "limits": self.limits,
            "degree": self.polynomial.degree,
            "low": self.polynomial.low.tolist(),
            "high": self.polynomial.high.tolist(),
            "factor": self.polynomial.factor.tolist(),
            **({"report": report} if report else {}),
        }
        return "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in content.items()) + "\n}\n"


def load_radius_model(path: str | Path) -> RadiusModel:
    """Reads a file that `cca-planner fit-radius` wrote; RadiusModelError names what is wrong with any other."""
    try:
        file = Path(path).expanduser()
        if not file.is_file():
            raise ValueError("it is not a file" if file.exists() else "there is no such file")
        if file.stat().st_size > MOST_BYTES:
            raise ValueError(f"it is larger than {MOST_BYTES:,} bytes")
        return _model(json.loads(file.read_bytes(), object_pairs_hook=_without_repeats))
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise RadiusModelError(f"radius model {path}: it is not JSON: {error}") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise RadiusModelError(f"radius model {path}: {getattr(error, 'strerror', None) or error}") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"the key {key[:40]!r} is given twice")
        content[key] = value
    return content


def _model(content: Any) -> RadiusModel:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'it lacks "format": "{FORMAT}", which `cca-planner fit-radius` writes')
    degree, low, high = float(_read(content, "degree")), _read(content, "low", 2), _read(content, "high", 2)
    if not degree.is_integer():
        raise ValueError("`degree` must be a whole number")
    if not np.all(low < high):
        raise ValueError("`low` must be below `high`")
    polynomial = SosPolynomial(low, high, int(degree), _read(content, "factor", None, term_count(2, int(degree))))
    duration, wheelbase = float(_read(content, "interval")), float(_read(content, "wheelbase"))
    limits = {name: float(_read(content.get("limits"), name)) for name in _LIMITS}
    if min(duration, wheelbase) <= 0.0 or min(limits.values()) < 0.0:
        raise ValueError("`interval` and `wheelbase` must be positive, and `limits` not negative")
    return RadiusModel(polynomial, duration, wheelbase, _read(content, "body", None, 2), limits)


def _read(content: Any, key: str, *shape: int | None) -> Floats:
    """The finite numbers under `key`. None in `shape` stands for any length."""
    if not isinstance(content, dict) or key not in content:
        raise ValueError(f"`{key}` is missing")
    wanted = f"{'rows' if len(shape) > 1 else 'a list'} of {shape[-1]} numbers" if shape else "a number"
    fault = ValueError(f"`{key}` must be {wanted}, within ±1e9")
    try:
        items = np.array(content[key], dtype=object)
    except ValueError:
        raise fault from None
    if items.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, items.shape, strict=True)):
        raise fault
    if not all(type(item) in (int, float) and abs(item) <= 1e9 for item in items.flat):
        raise fault
    return items.astype(float)
