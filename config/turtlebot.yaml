# A round differential robot of a TurtleBot 3 Burger's size, with a lidar on `scan`. The base frame is between its wheels.
# A starting point: measure your own robot. planner.yaml explains every parameter.
/**/cca_planner:
  ros__parameters:
    clearance: 0.04
    command_delay: 0.05
    goal_tolerance: {position: 0.05, yaw: 0.1}
    tracking: {standstill_speed: 0.01, steering_reserve: 0.1}
    vehicle:
      drive: differential
      footprint: "[]"
      footprint_radius: 0.11
      max_speed: 0.22
      max_reverse_speed: 0.1
      max_acceleration: 0.5
      max_deceleration: 1.0
      max_yaw_rate: 1.8
      max_yaw_acceleration: 3.0
