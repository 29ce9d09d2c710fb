# Nav2 with cca_planner as its controller, for a car of 0.8 × 0.44 m with a lidar on /scan.
# For your own car, change `vehicle` and each line that is marked "car".

cca_planner:
  ros__parameters:
    nav2: {role: controller}
    required: {scan: 0.5, costmap: 1.0}
    clearance: 0.05
    # Half a period of the controller server and of the smoother. Add your drive's own delay.
    command_delay: 0.02
    # Beyond this it waits, and Nav2 plans another way.
    path: {max_deviation: 1.5}
    vehicle:
      wheelbase: 0.5
      footprint: "[[0.65, 0.22], [-0.15, 0.22], [-0.15, -0.22], [0.65, -0.22]]"
      max_speed: 1.5
      max_reverse_speed: 0.6
      max_acceleration: 1.0
      max_deceleration: 2.0
      max_steering_angle: 0.6
      max_steering_rate: 2.0

controller_server:
  ros__parameters:
    # Faster than the node, so that a command does not wait long to be relayed.
    controller_frequency: 50.0
    costmap_update_timeout: 1.0
    controller_plugins: [FollowPath]
    FollowPath: {plugin: "cca_nav2::Controller"}
    goal_checker_plugins: [goal_checker]
    goal_checker: {plugin: "cca_nav2::GoalChecker"}
    progress_checker_plugins: [progress_checker]
    progress_checker:
      plugin: nav2_controller::SimpleProgressChecker
      required_movement_radius: 0.2
      # Long enough to give way. The node itself reports a closed way sooner.
      movement_time_allowance: 60.0

# Its limits are wider than the car's, so that commands pass unchanged. It stops the car if the controller server dies.
velocity_smoother:
  ros__parameters:
    smoothing_frequency: 50.0
    feedback: OPEN_LOOP
    scale_velocities: true
    velocity_timeout: 0.2
    max_velocity: [3.0, 0.0, 10.0]  # car
    min_velocity: [-3.0, 0.0, -10.0]  # car
    max_accel: [10.0, 0.0, 50.0]  # car
    max_decel: [-10.0, 0.0, -50.0]  # car

planner_server:
  ros__parameters:
    expected_planner_frequency: 0.2
    costmap_update_timeout: 3.0
    planner_plugins: [GridBased]
    GridBased:
      plugin: nav2_smac_planner::SmacPlannerHybrid
      motion_model_for_search: REEDS_SHEPP
      # A quarter more than the car's own, which leaves room to steer.
      minimum_turning_radius: 0.91  # car
      analytic_expansion_max_length: 4.6  # car: five times that
      lookup_table_size: 5.05
      # The node smooths the path, within what the car can drive.
      smooth_path: false
      # A goal that is taken fails, and is not traded for a place nearby.
      tolerance: 0.0

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_link
      footprint: "[[0.65, 0.22], [-0.15, 0.22], [-0.15, -0.22], [0.65, -0.22]]"  # car
      rolling_window: true
      width: 8  # car
      height: 8  # car
      resolution: 0.05
      track_unknown_space: true
      update_frequency: 10.0
      # Above the update frequency, or every other update is skipped.
      publish_frequency: 20.0
      always_send_full_costmap: true
      plugins: [obstacles]
      obstacles:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: lidar
        lidar:
          topic: /scan
          data_type: LaserScan
          marking: true
          clearing: true
          inf_is_valid: true
          max_obstacle_height: 2.0
          obstacle_max_range: 6.0
          raytrace_max_range: 8.0
      # The launch file lists these under `filters` when it is given their masks.
      keepout: {plugin: "nav2_costmap_2d::KeepoutFilter", filter_info_topic: /keepout_info}
      speed: {plugin: "nav2_costmap_2d::SpeedFilter", filter_info_topic: /speed_info, speed_limit_topic: /speed_limit}

global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_link
      footprint: "[[0.65, 0.22], [-0.15, 0.22], [-0.15, -0.22], [0.65, -0.22]]"  # car
      track_unknown_space: true
      update_frequency: 2.0
      publish_frequency: 0.5
      plugins: [map, obstacles, inflation]
      map: {plugin: "nav2_costmap_2d::StaticLayer"}
      obstacles:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: lidar
        lidar:
          topic: /scan
          data_type: LaserScan
          marking: true
          clearing: true
          inf_is_valid: true
          max_obstacle_height: 2.0
          obstacle_max_range: 4.0
          raytrace_max_range: 8.0
      inflation:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.9  # car: beyond its farthest corner
        cost_scaling_factor: 3.0
      keepout: {plugin: "nav2_costmap_2d::KeepoutFilter", filter_info_topic: /keepout_info}
      # Filters come after the layers, and Smac checks the body only where there is inflation.
      keepout_inflation:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.9  # car
        cost_scaling_factor: 3.0

behavior_server:
  ros__parameters:
    behavior_plugins: [wait]
    wait: {plugin: "nav2_behaviors::Wait"}

bt_navigator:
  ros__parameters:
    default_nav_to_pose_bt_xml: $(find-pkg-share cca_nav2)/behavior_trees/navigate_to_pose.xml
    default_nav_through_poses_bt_xml: $(find-pkg-share cca_nav2)/behavior_trees/navigate_through_poses.xml
    error_code_names: [compute_path_error_code, follow_path_error_code]
    bt_loop_duration: 50
    default_server_timeout: 2000
    wait_for_service_timeout: 10000

keepout_info:
  ros__parameters: {type: 0, filter_info_topic: /keepout_info, mask_topic: /keepout_mask}

# A cell's value is the per cent by which the top speed is lowered there.
speed_info:
  ros__parameters: {type: 1, filter_info_topic: /speed_info, mask_topic: /speed_mask, base: 100.0, multiplier: -1.0}
