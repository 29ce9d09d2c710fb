"""Other planners and formulations, to be compared with."""
