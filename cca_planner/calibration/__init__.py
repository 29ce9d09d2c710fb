"""Measures a robot from a recording of its commands and odometry."""
