# Every parameter of the planner node, at its default. Copy this file, or write one with only what differs.
# `make parameters` writes it from the declarations in the source.
/**/cca_planner:
  ros__parameters:
    # Planning cycles and commands per second. [1 to 200 Hz]
    frequency: 20.0
    # The distance kept from every obstacle at every instant. [0 to 20 m]
    clearance: 0.1
    # Odometry older than this brakes the robot. [0.01 to 60 s]
    odom_timeout: 0.5
    # Time from sending a command until the robot acts on it. [0 to 2 s]
    command_delay: 0.0
    # How long the robot waits for something that closes its way and may move, before it takes a long way round. [0 to
    # 86400 s]
    patience: 30.0
    # The command that the robot listens to. With ackermann_cmd plans may steer at rest. [cmd_vel, ackermann_cmd]
    car_obeys: "cmd_vel"
    # Where AckermannDriveStamped goes. On an F1TENTH robot, drive passes the deadman switch.
    ackermann_topic: "ackermann_cmd"
    # Publish cmd_vel as TwistStamped, and not as Twist.
    enable_stamped_cmd_vel: false
    # The most pictures per second for RViz. [0.1 to 100 Hz]
    marker_frequency: 10.0
    # The node's real-time priority, where the system allows one; 0 does not ask. [0 to 99]
    realtime_priority: 1

    vehicle:
      # Distance between the axles. [0.02 to 20 m]
      wheelbase: 2.7
      # The body's outline in the base frame, in either winding. For a round robot, [] and a footprint_radius. [m]
      footprint: "[[3.7, 1.0], [-1.0, 1.0], [-1.0, -1.0], [3.7, -1.0]]"
      # Added all around the footprint: a box becomes a rounded box, a segment a capsule. [0 to 10 m]
      footprint_radius: 0.0
      # Where the rear axle is in the base frame. [-20 to 20 m]
      rear_axle_x: 0.0
      # Top speed forward. [0.01 to 60 m/s]
      max_speed: 8.0
      # Top speed in reverse; 0 forbids reversing. [0 to 60 m/s]
      max_reverse_speed: 2.0
      # Fastest gain of speed, in either gear. [0.01 to 50 m/s²]
      max_acceleration: 2.0
      # Hardest braking, in either gear. [0.01 to 50 m/s²]
      max_deceleration: 4.0
      # Full lock of the bicycle's front wheel. [0.02 to 1.4 rad]
      max_steering_angle: 0.6
      # Fastest change of the steering angle. [0.01 to 50 rad/s]
      max_steering_rate: 0.6
      # Sets the speed in bends. It is an aim, which a swerve may exceed. [0.05 to 50 m/s²]
      max_lateral_acceleration: 4.0
      # Whether a standing robot obeys a steering command, as with AckermannDrive and not with Twist.
      steers_at_rest: false
      # If it does not: the least speed at which it steers at the full rate. [0.002 to 1 m/s]
      creep_speed: 0.01
      # The least speed at which the drive moves at all. Slower motion is made of pulses. [0 to 10 m/s]
      min_speed: 0.0
      # A car, or a robot that can turn on the spot, skid steering included. That ignores the wheelbase and steering.
      # [ackermann, differential]
      drive: "ackermann"
      # Fastest turn of a differential drive. [0.02 to 30 rad/s]
      max_yaw_rate: 1.5
      # Fastest change of that. [0.02 to 200 rad/s²]
      max_yaw_acceleration: 3.0
      # Use the footprint's convex hull, or its outline as it is written. [hull, outline]
      footprint_shape: "hull"
      # Fastest change of acceleration outside emergencies. 0 means 5, or 2 × max_deceleration if that is more. [0 to
      # 10000 m/s³]
      max_jerk: 0.0

    goal_tolerance:
      # How near the goal the base frame must come to rest. [0.001 to 100 m]
      position: 0.1
      # How near the goal's heading; π or more takes any. [0.001 to 100 rad]
      yaw: 0.05

    horizon:
      # The least time that a plan looks ahead. It is lengthened to 1.5 times the braking time. [1 to 60 s]
      duration: 6.0
      # Intervals of constant input in a plan. [6 to 100]
      intervals: 16
      # The nearest obstacles of each interval that the optimiser sees. The certificate sees them all. [2 to 12]
      obstacles: 4

    solver:
      # The NLP solver. [fatrop, ipopt]
      name: "fatrop"
      # Iterations of a warm solve; a cold one gets ten times as many. An unfinished solve goes on next cycle. [1 to
      # 3000]
      max_iterations: 5
      # When a solve has converged. Safety does not rest on it. [1e-09 to 0.1]
      tolerance: 0.01
      # Compile the NLP's functions in the background, where there is a C compiler.
      compile: true
      # A file from cca-planner fit-radius, used in the NLP in place of the proved radius. Empty for none.
      radius_model: ""

    prediction:
      # Extra clearance from a moving obstacle, per second of looking ahead. [0 to 10 m/s]
      margin_growth: 0.0

    tracking:
      # Time constant with which the wheels follow a steering command. [0 to 2 s]
      steering_lag: 0.0
      # Learn how the drive, the brakes and the steering differ from what is declared.
      calibrate: true
      # How quickly feedback returns the robot to its plan. Raise it if the robot weaves. [0.05 to 10 s]
      response_time: 0.5
      # The share of clearance by which the body may stray from its plan before plans start afresh from odometry. [0 to
      # 1]
      tolerance: 0.5
      # The share of the steering's angle and rate that plans leave to feedback. [0 to 0.5]
      steering_reserve: 0.0
      # A robot that was told to stand does so below this measured speed. Observed noise widens it. [0 to 2 m/s]
      standstill_speed: 0.05
      # A step in odometry that its speed does not explain is a fault beyond this. [0.01 to 1000 m]
      jump_distance: 0.5
      # The same for its heading. [0.01 to 4 rad]
      jump_angle: 0.3
      # Time constant with which the speed follows its command. [0 to 3 s]
      speed_lag: 0.0
      # The speed that the drive makes, over the speed it is told. [0.2 to 5]
      speed_gain: 1.0
      # Whether a Twist without speed straightens the wheels, as with ros2_control. It is also learnt.
      wheels_centre: false

    sensing:
      # The detail kept of scanned surfaces; 0 takes a fiftieth of the robot's width. [0 to 2 m]
      scan_resolution: 0.0
      # Returns farther from the sensor are ignored; 0 suits the robot's size and speed. [0 to 500 m]
      scan_range: 0.0
      # How far an obstacle's outline may jump between messages without having moved. [0 to 5 m]
      jitter: 0.02
      # Lower points, and lower returns of a scanner that looks down, are floor. From the base frame. [-10 to 10 m]
      min_height: 0.1
      # Higher points are overhead. From the base frame. [-10 to 50 m]
      max_height: 2.0
      # The thinnest thing that must not fall between two beams. Ground counts as seen only where they lie closer.
      # [0.001 to 100 m]
      thinnest: 0.05
      # The robot stops when a sensor that has spoken is silent for this long, or for three of its periods if that is
      # longer. [0.01 to 3600 s]
      timeout: 0.5
      # Whether a scanner takes its beams in the order of its array, or against it. [learn, with_array, against_array]
      sweep: "learn"
      # Which beam of a sweep, in time, a scan's stamp belongs to. [learn, first_beam, last_beam]
      stamp: "learn"
      # By how much a sensor's stamps are late against odometry's. With stamp: learn, it is the first guess. [-1 to 1 s]
      delay: 0.0

    inputs:
      # A stamped obstacle_polygon goes once newer messages on that topic are this far ahead of it. [0.001 to 3600 s]
      hold_time: 0.5
      # Estimate the velocity of polygons with ids, and of markers, from their successive messages.
      estimate_motion: true
      # A moving obstacle that is not heard of for this long also counts as standing where it was last seen. [0.05 to
      # 3600 s]
      motion_timeout: 2.0
      # How long obstacles may wait for their transform, or for their turn, before the robot stops for them. [0.01 to 60
      # s]
      timeout: 0.5
      # The steering joints in joint_states, with commas between. Empty takes front-wheel joints named *steer*.
      steering_joints: ""

    grids:
      # The least value of an occupied cell of map. [1 to 100]
      map_threshold: 65
      # The same for costmap. Nav2 writes 100 for an obstacle, and less for inflation. [1 to 100]
      costmap_threshold: 100
      # Whether unknown cells are obstacles.
      unknown_is_occupied: false

    safety:
      # How hard anything that moves, or might, can change its velocity. [0 to 50 m/s²]
      mover_acceleration: 1.5
      # How fast something may come out of a sensor's shadow; 0 assumes that nothing does. [0 to 60 m/s]
      hidden_speed: 0.0
      # The speed at which the robot creeps onto ground that it has not seen, or past a shadow or something that only
      # might move, where there is no other way. At most half of its top speed is used; 0 forbids it. [0 to 60 m/s]
      unseen_speed: 0.25
      # What the stop expects may set off: anything that is not known to be fixed, or only what was seen_moving, which
      # is for places without people. [anything, seen_moving]
      may_move: "anything"
      # A straight surface this long is taken to be fixed, until it is seen to move. [0.1 to 1000 m]
      wall_length: 2.5

    path:
      # How far the robot may leave a global path. It waits rather than go farther. [0 to inf m]
      max_deviation: .inf

    required:
      # Stand until a map has come.
      map: false
      # Stop the robot when costmap has been silent this long; 0 if it is not required. [0 to 3600 s]
      costmap: 0.0
      # Stop the robot when scan has been silent this long; 0 if it is not required. [0 to 3600 s]
      scan: 0.0
      # Stop the robot when points has been silent this long; 0 if it is not required. [0 to 3600 s]
      points: 0.0
      # Stop the robot when obstacle_polygons has been silent this long; 0 if it is not required. [0 to 3600 s]
      obstacle_polygons: 0.0
      # Stop the robot when obstacle_polygon has been silent this long; 0 if it is not required. [0 to 3600 s]
      obstacle_polygon: 0.0
      # Stop the robot when obstacle_markers has been silent this long; 0 if it is not required. [0 to 3600 s]
      obstacle_markers: 0.0
      # Stop the robot when obstacles has been silent this long; 0 if it is not required. [0 to 3600 s]
      obstacles: 0.0
      # Stop the robot when joint_states has been silent this long; 0 if it is not required. [0 to 3600 s]
      joint_states: 0.0

    nav2:
      # controller drives for Nav2's controller server, through the cca_nav2 plugin. server serves Nav2's actions
      # without Nav2. [none, controller, server]
      role: "none"
      # A goal of Nav2 or of an action fails after this long blocked or in fault. [0.1 to 86400 s]
      patience: 5.0
      # Once Nav2 has taken no command for this long, the robot is no longer ours. [0.01 to 10 s]
      timeout: 0.25

    snapshots:
      # Where ~/snapshot writes its scenarios.
      folder: "~/.ros/cca_planner"
      # Write one on becoming blocked too, at most once a minute.
      when_blocked: false
