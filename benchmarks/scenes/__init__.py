"""Seeded and public scenes, a module for each set."""
