"""A Gazebo world and robot, written as SDF and URDF from a scenario. Nothing here needs Gazebo or ROS."""
