"""The nodes that play a car and its world."""
