"""The receding-horizon problem: tactic, reference, planes and solve."""
