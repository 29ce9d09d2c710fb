"""Plays a bag through perception and the stop check, without driving."""
