"""The oracles, which judge a drive and share no code with the planner."""
