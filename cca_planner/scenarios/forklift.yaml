# A forklift backs off one pallet, and puts its tines to either side of another's middle block.
vehicle:
  drive: differential
  footprint_shape: outline
  footprint: [[-0.4, 0.45], [0.7, 0.45], [0.7, 0.32], [1.8, 0.32], [1.8, 0.2], [0.7, 0.2],
              [0.7, -0.2], [1.8, -0.2], [1.8, -0.32], [0.7, -0.32], [0.7, -0.45], [-0.4, -0.45]]
  max_speed: 1.2
  max_reverse_speed: 0.6
  max_acceleration: 0.8
  max_deceleration: 1.5
  max_yaw_rate: 0.8
  max_yaw_acceleration: 1.2
clearance: 0.03
start: [0, 0, 1.5708]
goal: [7, -1, 0]
goal_tolerance: {position: 0.04, yaw: 0.03}
obstacles:
- {name: first block, polygon: [[-0.1, 0.85], [0.1, 0.85], [0.1, 1.9], [-0.1, 1.9]]}
- {name: left block, polygon: [[7.85, -0.58], [8.9, -0.58], [8.9, -0.48], [7.85, -0.48]]}
- {name: middle block, polygon: [[7.85, -1.1], [8.9, -1.1], [8.9, -0.9], [7.85, -0.9]]}
- {name: right block, polygon: [[7.85, -1.52], [8.9, -1.52], [8.9, -1.42], [7.85, -1.42]]}
- {name: rack, polygon: [[2.5, 0], [5, 0], [5, 2], [2.5, 2]]}
