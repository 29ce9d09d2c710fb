# A skid-steered robot of a Jackal's size, with a lidar on `scan`. The base frame is in the middle of its wheels.
# A starting point: measure your own robot. planner.yaml explains every parameter.
/**/cca_planner:
  ros__parameters:
    clearance: 0.1
    command_delay: 0.05
    goal_tolerance: {position: 0.1, yaw: 0.1}
    # Skidding tyres turn it less than it is told, so feedback needs some of the yaw rate.
    tracking: {steering_reserve: 0.2}
    vehicle:
      drive: differential
      footprint: "[[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]"
      max_speed: 2.0
      max_reverse_speed: 0.5
      max_acceleration: 2.0
      max_deceleration: 3.0
      max_yaw_rate: 1.57
      max_yaw_acceleration: 4.0
