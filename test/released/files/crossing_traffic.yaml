# A road shared with a slow cyclist, a crossing lorry, a pedestrian and an oncoming car.
clearance: 0.3
start: [0, 0, 0]
goal: [90, 0, 0]
time_limit: 50
obstacles:
- name: cyclist
  polygon: [[13, -0.4], [14.3, -0.4]]
  radius: 0.35
  velocity: [1.5, 0]
- name: lorry
  polygon: [[37, -47], [39.5, -47], [39.5, -38], [37, -38]]
  velocity: [0, 6]
- name: pedestrian
  circle: {center: [62, 13], radius: 0.35}
  velocity: [0, -1.3]
- name: oncoming car
  polygon: [[125, 2.9], [129.4, 2.9], [129.4, 4.7], [125, 4.7]]
  velocity: [-6, 0]
