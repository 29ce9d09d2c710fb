# A 4.7 m car takes a 6.6 m space at the kerb.
vehicle: {max_speed: 2.5, max_reverse_speed: 1.5, max_acceleration: 1, max_deceleration: 1.5}
start: [-10, 4.2, 0]
goal: [-1.35, 1.35, 0]
goal_tolerance: {position: 0.05, yaw: 0.02}
time_limit: 90
obstacles:
- name: kerb
  polygon: [[-14, -0.5], [14, -0.5], [14, 0], [-14, 0]]
- name: car behind
  polygon: [[-7.6, 0.55], [-3.55, 0.55], [-3.55, 1.95], [-7.6, 1.95]]
  radius: 0.25
- name: car ahead
  polygon: [[3.55, 0.55], [7.8, 0.55], [7.8, 1.95], [3.55, 1.95]]
  radius: 0.25
- name: far kerb
  polygon: [[-14, 8.5], [14, 8.5], [14, 9], [-14, 9]]
