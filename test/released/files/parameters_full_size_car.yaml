# A passenger car at yard speeds that takes AckermannDriveStamped. The base frame is at the rear axle.
# A starting point: measure your own car. planner.yaml explains every parameter.
/**/cca_planner:
  ros__parameters:
    clearance: 0.4
    odom_timeout: 0.3
    command_delay: 0.15
    car_obeys: ackermann_cmd
    goal_tolerance: {position: 0.25, yaw: 0.07}
    prediction: {margin_growth: 0.1}
    sensing: {jitter: 0.1}
    tracking: {steering_lag: 0.15, steering_reserve: 0.1, response_time: 0.8}
    vehicle:
      wheelbase: 2.8
      footprint: "[[3.75, 1.05], [-1.0, 1.05], [-1.0, -1.05], [3.75, -1.05]]"
      max_speed: 8.0
      max_reverse_speed: 1.5
      max_acceleration: 1.5
      max_deceleration: 3.5
      max_steering_angle: 0.55
      max_steering_rate: 0.45
      max_lateral_acceleration: 2.5
