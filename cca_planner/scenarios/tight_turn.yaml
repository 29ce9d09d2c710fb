# A long differential robot changes corridors. Only the junction has the room to turn, and only on the spot.
vehicle:
  drive: differential
  footprint: [[0.9, 0.3], [-0.9, 0.3], [-0.9, -0.3], [0.9, -0.3]]
  max_speed: 1.2
  max_reverse_speed: 0.5
  max_acceleration: 1
  max_deceleration: 1.5
  max_yaw_rate: 0.8
  max_yaw_acceleration: 1
clearance: 0.05
start: [4, 0, 0]
goal: [0, 6, -1.5708]
obstacles:
- {name: inner corner, polygon: [[0.55, 7.5], [0.55, 1.1], [1.1, 0.55], [6, 0.55], [6, 7.5]]}
- name: outer wall
  polygon: [[6, -0.55], [1.1, -0.55], [0.55, -1.1], [-0.55, -1.1], [-1.1, -0.55], [-1.1, 0.55], [-0.55, 1.1], [-0.55, 7.5],
            [-2, 7.5], [-2, -2], [6, -2]]
- {name: east end, polygon: [[6, -2], [6.2, -2], [6.2, 7.7], [-2, 7.7], [-2, 7.5], [6, 7.5]]}
