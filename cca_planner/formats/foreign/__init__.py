"""Translates the parameter files of Nav2 and teb_local_planner into ours."""
