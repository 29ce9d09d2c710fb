"""One whole certified manoeuvre from start to goal."""

from typing import TYPE_CHECKING

from cca_planner.base.exports import lazy_exports

if TYPE_CHECKING:
    from cca_planner.planning.manoeuvre.whole import plan_manoeuvre

__all__ = ["plan_manoeuvre"]
__getattr__ = lazy_exports(__name__, ("whole",), __all__)
