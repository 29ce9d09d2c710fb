# For ros_gz_bridge. Relative ROS names take the launch's namespace. The launch adds a Twist for each obstacle with a track.
- ros_topic_name: /clock
  gz_topic_name: /clock
  ros_type_name: rosgraph_msgs/msg/Clock
  gz_type_name: gz.msgs.Clock
  direction: GZ_TO_ROS

# The car's true pose, which does not drift as the wheels' count does, and its joints.
- ros_topic_name: odom
  gz_topic_name: /car/odometry
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: gz.msgs.Odometry
  direction: GZ_TO_ROS
- ros_topic_name: /tf
  gz_topic_name: /car/tf
  ros_type_name: tf2_msgs/msg/TFMessage
  gz_type_name: gz.msgs.Pose_V
  direction: GZ_TO_ROS
- ros_topic_name: joint_states
  gz_topic_name: /car/joint_states
  ros_type_name: sensor_msgs/msg/JointState
  gz_type_name: gz.msgs.Model
  direction: GZ_TO_ROS

# The command, as gazebo_node passes it on to a differential drive or a model of your own.
- ros_topic_name: gazebo/cmd_vel
  gz_topic_name: /model/car/cmd_vel
  ros_type_name: geometry_msgs/msg/Twist
  gz_type_name: gz.msgs.Twist
  direction: ROS_TO_GZ

# The same for a car: steering angles, then wheel rates.
- ros_topic_name: gazebo/front_left_steering_joint
  gz_topic_name: /car/front_left_steering_joint
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
- ros_topic_name: gazebo/front_right_steering_joint
  gz_topic_name: /car/front_right_steering_joint
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
- ros_topic_name: gazebo/front_left_wheel_joint
  gz_topic_name: /car/front_left_wheel_joint
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
- ros_topic_name: gazebo/front_right_wheel_joint
  gz_topic_name: /car/front_right_wheel_joint
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
- ros_topic_name: gazebo/rear_left_wheel_joint
  gz_topic_name: /car/rear_left_wheel_joint
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
- ros_topic_name: gazebo/rear_right_wheel_joint
  gz_topic_name: /car/rear_right_wheel_joint
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ

# Moving obstacles: the signal to set off, and their true poses.
- ros_topic_name: gazebo/start_traffic
  gz_topic_name: /traffic/start
  ros_type_name: std_msgs/msg/Float64
  gz_type_name: gz.msgs.Double
  direction: ROS_TO_GZ
- ros_topic_name: gazebo/traffic
  gz_topic_name: /traffic/odometry
  ros_type_name: nav_msgs/msg/Odometry
  gz_type_name: gz.msgs.Odometry
  direction: GZ_TO_ROS
  publisher_queue: 200
