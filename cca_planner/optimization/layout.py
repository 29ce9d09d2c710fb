"""Where each number sits in a stage of the optimal control problem. A problem is a table with one row per stage."""

from dataclasses import dataclass

# Variables: the state at the interval's start (see vehicle.model), then
ACCELERATION, STEERING_RATE = 5, 6
SLACK = 7  # by how much the interval's planes fall short; it keeps the problem solvable and is never driven on
FREE_DURATION = 8  # only where the interval's length is a variable
STATES = 5
# and last, for each plane,
ANGLE, OFFSET = 0, 1  # c = (cos, sin) of the angle, and β measured from the plane's anchor
PLANE_VARIABLES = 2

# Parameters: the interval and the robot,
DURATION, GEAR, WHEELBASE, REACH, SMOOTHING, UNIT, STEERING_PER_METRE, LATERAL_LIMIT = range(8)
# what to track at the interval's start,
AIM_X, AIM_Y, AIM_YAW, AIM_SPEED, AIM_STEERING, AIM_CURVATURE, AIM_ACCELERATION = range(8, 15)
# the weights of the squared errors there,
WEIGHT_ALONG, WEIGHT_ACROSS, WEIGHT_YAW, WEIGHT_SPEED, WEIGHT_STEERING = range(15, 20)
# the weights, per second, of the inputs, of (lateral acceleration / its limit)⁴ and of time itself,
WEIGHT_ACCELERATION, WEIGHT_STEERING_RATE, WEIGHT_LATERAL, WEIGHT_TIME = range(20, 24)
FIRST_PLANE = 24
# and for each plane,
ANCHOR_X, ANCHOR_Y = 0, 1  # the point that it pivots about
FIRST_ANGLE, FIRST_OFFSET = 2, 3  # its warm start
STANDOFF = 4  # γ + wₖ + the radii of both shapes
ELLIPSE = 5  # xx, xy, yy
POINTS = 8  # the obstacle's vertices that face the plane, from the anchor, as x, y pairs
POINT_COUNT = 3
CORNERS = POINTS + 2 * POINT_COUNT  # the robot's that do, in its own frame: at the part's start, then at its end

# Rows: two that keep a standing robot from steering, then those of the planes. All are ≥ 0.
CREEP_ROWS = 2


@dataclass(frozen=True)
class StageShape:
    """All that the symbols of a stage depend on; robots, obstacles and goals are only numbers."""

    obstacles: int
    #: How many of the footprint's vertices face a plane: 2 serve a box, 3 any convex outline.
    corners: int = 2
    #: Parts of an interval, each with its own planes and swept radius.
    parts: int = 1
    free_duration: bool = False
    #: False checks only the poses at the knots (Theorem 2), which is not safe; it is there to be compared with.
    continuous: bool = True
    drive: str = "ackermann"

    @property
    def planes(self) -> int:
        return self.obstacles * self.parts

    @property
    def first_plane_variable(self) -> int:
        return FREE_DURATION + self.free_duration

    @property
    def variables(self) -> int:
        return self.first_plane_variable + PLANE_VARIABLES * self.planes

    @property
    def plane_parameters(self) -> int:
        return CORNERS + 4 * self.corners

    @property
    def parameters(self) -> int:
        return FIRST_PLANE + self.planes * self.plane_parameters
