"""What a real lidar measures in place of the true ranges."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.scene.lidar_models import LidarModel

# m. Neighbouring beams whose ranges differ by more lie on two surfaces.
_EDGE = 0.3
# m. The range at which a model states its dropouts.
_USUAL_RANGE = 2.0


def measured(ranges: Floats, darkness: Floats, model: LidarModel, random: np.random.Generator) -> Floats:
    """From the true ranges of neighbouring beams, and the share of returns that each one's surface swallows.

    A beam without a return is +inf in both.
    """
    count, returned = len(ranges), ranges < model.range
    true = np.where(returned, ranges, model.range)
    found = true.copy()

    edges = np.flatnonzero((np.abs(np.diff(true)) > _EDGE) & returned[:-1] & returned[1:])
    edges = edges[random.random(len(edges)) < model.mixed_pixels]
    # The beam that just misses the near surface is the one to mix, so that a thin post keeps its own returns.
    mixing = edges + (true[edges + 1] > true[edges])
    found[mixing] = true[edges] + random.random(len(edges)) * (true[edges + 1] - true[edges])

    found += (model.noise + model.relative_noise * true) * random.standard_normal(count)
    # Recorded dropouts are two beams long on average.
    draws = np.repeat(random.random(count // 2 + 1), 2)[random.integers(2) :][:count]
    lost = (draws < model.dropouts * true / _USUAL_RANGE) | (random.random(count) < darkness)
    found[lost | ~returned] = math.inf

    false = random.integers(count, size=random.poisson(model.false_returns))
    found[false] = random.random(len(false)) * true[false]
    if model.resolution:
        found = np.rint(found / model.resolution) * model.resolution
    found[(found >= model.range) | (found < model.range_min)] = math.inf
    return found
