cmake_minimum_required(VERSION 3.16)
project(cca_nav2)

set(dependencies diagnostic_msgs geometry_msgs nav2_core nav2_costmap_2d nav_msgs pluginlib rclcpp rclcpp_lifecycle)
foreach(package ament_cmake ${dependencies})
  find_package(${package} REQUIRED)
endforeach()

add_library(cca_nav2 SHARED src/controller.cpp)
target_compile_features(cca_nav2 PRIVATE cxx_std_17)
target_compile_options(cca_nav2 PRIVATE -Wall -Wextra)
ament_target_dependencies(cca_nav2 ${dependencies})
pluginlib_export_plugin_description_file(nav2_core plugins.xml)

install(TARGETS cca_nav2 DESTINATION lib)
install(DIRECTORY behavior_trees config launch DESTINATION share/cca_nav2 PATTERN __pycache__ EXCLUDE)
ament_package()
