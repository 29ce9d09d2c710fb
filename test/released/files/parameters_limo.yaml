# An indoor robot of the size of a LIMO in Ackermann mode, which takes Twist. The base frame is between the axles.
# A starting point: measure your own car. planner.yaml explains every parameter.
/**/cca_planner:
  ros__parameters:
    clearance: 0.05
    command_delay: 0.05
    goal_tolerance: {position: 0.05, yaw: 0.1}
    tracking: {steering_lag: 0.1, steering_reserve: 0.1, standstill_speed: 0.02, jump_distance: 0.2}
    vehicle:
      wheelbase: 0.2
      footprint: "[[0.161, 0.11], [-0.161, 0.11], [-0.161, -0.11], [0.161, -0.11]]"
      rear_axle_x: -0.1
      max_speed: 0.6
      max_reverse_speed: 0.3
      max_acceleration: 0.6
      max_deceleration: 1.2
      max_steering_angle: 0.46
      max_steering_rate: 1.5
      max_lateral_acceleration: 0.8
