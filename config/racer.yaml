# A 1:10 racing car that takes AckermannDriveStamped. The base frame is at the rear axle.
# A starting point: measure your own car. planner.yaml explains every parameter.
/**/cca_planner:
  ros__parameters:
    frequency: 40.0
    clearance: 0.1
    odom_timeout: 0.2
    command_delay: 0.03
    car_obeys: ackermann_cmd
    # On an F1TENTH car, ackermann_cmd is the motor's own topic, behind the mux and its deadman switch.
    ackermann_topic: drive
    goal_tolerance: {position: 0.1, yaw: 0.15}
    horizon: {duration: 3.0}
    tracking: {steering_lag: 0.05, steering_reserve: 0.1, response_time: 0.3}
    vehicle:
      wheelbase: 0.33
      footprint: "[[0.45, 0.155], [-0.13, 0.155], [-0.13, -0.155], [0.45, -0.155]]"
      max_speed: 4.0
      max_reverse_speed: 1.0
      max_acceleration: 3.0
      max_deceleration: 4.0
      max_steering_angle: 0.4
      max_steering_rate: 3.0
      max_lateral_acceleration: 4.0
