"""Scenarios, the simulated robot, closed-loop runs and their pictures."""
