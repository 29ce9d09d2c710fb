"""The nodes that play a robot and its world."""
