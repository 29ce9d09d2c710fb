"""Outlines, grids and scans in; one immutable world out."""
