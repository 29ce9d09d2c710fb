"""The paper's constraints, for any CasADi problem, and the planner's optimal control problem."""

from typing import TYPE_CHECKING

from cca_planner.base.exports import lazy_exports

if TYPE_CHECKING:
    from cca_planner.optimization.constraints import Separation, continuous, discrete
    from cca_planner.optimization.front_ends import NlpBlock, add_to_opti, for_nlpsol

__all__ = ["NlpBlock", "Separation", "add_to_opti", "continuous", "discrete", "for_nlpsol"]
__getattr__ = lazy_exports(__name__, ("constraints", "front_ends"), __all__)
