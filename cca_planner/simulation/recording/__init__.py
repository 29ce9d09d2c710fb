"""Measures a car from a recording of its commands and odometry."""
