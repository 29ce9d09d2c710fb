"""The rows of the paper's Theorems 2 and 3. The planner's NLP and the library's constraints both come from here."""

from cca_planner.base.arrays import Expression
from cca_planner.geometry.algebra import as_vector, plus, stack
from cca_planner.geometry.shapes import Shape, shared_dimension


def separation_rows(
    normal: Expression, alpha: Expression, beta: Expression, vehicle: Shape, obstacle: Shape
) -> Expression:
    """A column that must be ≥ 0: μᵢ(c) − α for each member of `vehicle`, then β − σⱼ(c) for each of `obstacle`.

    The normal c points from the obstacle to the vehicle. If it has unit length, the rows prove sd ≥ α − β.
    """
    normal = as_vector(normal, "the normal", shared_dimension((vehicle, obstacle)))
    return stack(plus(-vehicle.member_supports(-normal), -alpha), plus(-obstacle.member_supports(normal), beta))
