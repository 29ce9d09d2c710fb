"""A simulated scene as it truly is: what moves in it, and what a lidar makes of it."""
