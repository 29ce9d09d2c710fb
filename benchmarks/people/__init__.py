"""How simulated people walk, and how they aim at the robot."""
