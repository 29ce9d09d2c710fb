"""Fills the cache of compiled code, now or in the background."""

from cca_planner.base.loading import PLANNING, load_in_background, load_kernels

__all__ = ["compile_in_background", "load_kernels", "precompile"]


def precompile() -> None:
    """Does all the compiling that a first run would do."""
    from cca_planner.optimization.problem import native_stage
    from cca_planner.planning.horizon.nlp import stage_shapes
    from cca_planner.planning.quickest.nlp import stage_shape
    from cca_planner.settings.planner import Settings
    from cca_planner.vehicle.model import MODELS, Vehicle

    load_kernels()
    for settings in (Settings(vehicle=Vehicle(drive=drive)) for drive in MODELS):
        for shape in (*stage_shapes(settings), stage_shape(settings)):
            native_stage(shape, None).block(wait=True)


def compile_in_background() -> None:
    """See `load_in_background`."""
    load_in_background(PLANNING)
