"""Every setting of the planner, in groups."""
