# A mower follows four rows in order. It rounds their square ends, and leaves the third for a tree.
vehicle:
  wheelbase: 0.6
  footprint: [[0.85, 0.3], [-0.2, 0.3], [-0.2, -0.3], [0.85, -0.3]]
  max_speed: 1.5
  max_reverse_speed: 0.5
  max_steering_angle: 0.7
  max_steering_rate: 1.5
clearance: 0.1
start: [0, 0, 0]
goal: [0, 6, 3.1416]
path: [[0, 0], [10, 0], [10, 2], [0, 2], [0, 4], [10, 4], [10, 6], [0, 6]]
time_limit: 90
obstacles:
- {name: tree, circle: {center: [5, 4.1], radius: 0.3}}
- {name: hedge, polygon: [[-2, -1.5], [12, -1.5], [12, -1], [-2, -1]]}
