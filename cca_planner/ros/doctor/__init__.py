"""Listens to a robot, and says what stands between it and the planner."""
