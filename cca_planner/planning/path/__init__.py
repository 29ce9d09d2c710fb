"""Follows a global path: in order, all of it, and in its own gears."""
