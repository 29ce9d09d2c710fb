# The cart drives round a crate.
vehicle:
  wheelbase: 1.0
  footprint: [[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]]
  max_speed: 1.5
  max_steering_angle: 0.5
clearance: 0.15
goal: [11, 0, 0]
time_limit: 60
obstacles:
- {name: crate, polygon: [[4.5, -0.8], [5.5, -0.8], [5.5, 0.8], [4.5, 0.8]]}
