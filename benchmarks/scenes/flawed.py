"""The random scenes, for a car that is late, lags and slips, and whose lidar is noisy and sees only a short way."""

import numpy as np

from benchmarks.judge.scene_file import Document
from benchmarks.scenes.witnessed import STATIC_SLACK, random_scene

#: Of the simulated car.
FLAWS = {"delay": 0.2, "steering_lag": 0.15, "slip": True}


def flawed_scene(seed: int) -> Document:
    """The lidar reaches two to four car lengths. The clearance is widened by less than the witness has to spare."""
    scene, _ = random_scene(seed)
    length, width = np.ptp(scene["vehicle"]["footprint"], axis=0).tolist()
    reach = length * np.random.default_rng([6, seed]).uniform(2.0, 4.0)
    lidar = {"range": round(reach, 2), "noise": 0.01 * max(width, 1.0)}
    for item in scene["obstacles"]:
        if len(item.get("polygon", ())) == 1:
            # No beam can hit a point, so it becomes a post as thick as the rest of the witness's room allows.
            item["radius"] = 0.2 * STATIC_SLACK * width
    return scene | {"clearance": scene["clearance"] + 0.8 * STATIC_SLACK * width, "lidar": lidar}
