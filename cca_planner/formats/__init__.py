"""Reads scenario, parameter and map files."""
