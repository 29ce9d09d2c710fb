"""The Pilot: estimation, tracking and faults. It imports no solver and no search."""
