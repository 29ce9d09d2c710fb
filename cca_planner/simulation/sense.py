"""The ways in which `drive` can sense. The command line reads them before it loads anything heavy."""

from typing import Literal, get_args

#: told: obstacles with their velocity, but only the outline of one that has a track.
#: outlines: only the outline of whatever moves. Both give the map too.
#: lidar: scans alone. costmap: a rolling costmap made from the scans, and the map.
Sense = Literal["told", "outlines", "lidar", "costmap"]
SENSES: tuple[Sense, ...] = get_args(Sense)
