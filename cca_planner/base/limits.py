"""The sizes past which input is refused. They lie well above real use, and bound the time and memory it can cost."""

MOST_OBSTACLES = 50_000
MOST_POLYGON_VERTICES = 10_000  # of one outline, counting the points where it crosses itself
MOST_VERTICES = 500_000  # of all outlines together
MOST_CELLS = 64_000_000  # of one grid: 400 m square at 5 cm
MOST_GRID_RUNS = 2_000_000  # unbroken stretches of occupied cells along a grid's rows
MOST_PIECES = 200_000  # convex pieces that one grid may become
MOST_SCAN_RETURNS = 100_000
MOST_CLOUD_POINTS = 4_000_000
MOST_SENSORS = 32  # frames that scans and clouds come in
MOST_PATH_POSES = 200_000

MOST_TEXT_BYTES = 16 * 2**20  # of a scenario, parameter, TPCAP or map description file
MOST_IMAGE_BYTES = 256 * 2**20
MOST_YAML_VALUES = 2_000_000  # with every alias written out
MOST_YAML_DEPTH = 16

LARGEST_COORDINATE = 1e11  # m; a double still resolves 15 µm there
LARGEST_RADIUS = 1e6  # m; of circles and ellipses
LARGEST_SPEED = 1e3  # m/s or rad/s; of obstacles
LONGEST_RUN = 86_400.0  # simulated seconds


def check_count(count: int, most: int, what: str) -> None:
    """Raises ValueError, with both numbers, if `count` of `what` is past its limit."""
    if count > most:
        raise ValueError(f"has {count:,} {what}; the limit is {most:,}")
