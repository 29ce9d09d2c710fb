/**/cca_planner:
  ros__parameters:
    clearance: 0.15
    tracking: {steering_lag: 0.1, wheels_centre: true}
    vehicle:
      wheelbase: 1.0
      footprint: "[[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]]"
      max_speed: 1.5
      max_steering_angle: 0.5
