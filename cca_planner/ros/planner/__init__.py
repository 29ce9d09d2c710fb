"""The node `cca_planner`."""
