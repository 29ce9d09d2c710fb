"""Keeps a route to the goal, cut into legs of one gear."""
