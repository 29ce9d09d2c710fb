"""The planning cycle: a route, a trajectory along it, and its proof."""
