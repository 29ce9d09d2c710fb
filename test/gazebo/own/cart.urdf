<?xml version="1.0"?>
<!-- The cart of cart.sdf, with a root above base_link, and wheel frames that are turned as CAD exports have them. -->
<robot name="cart">
  <link name="base_footprint"/>
  <link name="base_link">
    <visual>
      <origin xyz="0.5 0 0.1"/>
      <geometry><box size="1.6 0.5 0.2"/></geometry>
      <material name="paint"><color rgba="0.7 0.3 0.8 1"/></material>
    </visual>
  </link>
  <joint name="base" type="fixed">
    <parent link="base_footprint"/><child link="base_link"/>
    <origin xyz="0 0 0.15"/>
  </joint>
  <link name="left_upright"/>
  <link name="left_front"><visual><geometry><cylinder radius="0.15" length="0.1"/></geometry></visual></link>
  <link name="left_rear"><visual><geometry><cylinder radius="0.15" length="0.1"/></geometry></visual></link>
  <joint name="left_steer" type="revolute">
    <parent link="base_link"/><child link="left_upright"/>
    <origin xyz="1 0.33 0"/><axis xyz="0 0 1"/><limit lower="-0.9" upper="0.9" effort="100" velocity="5"/>
  </joint>
  <joint name="left_front_axle" type="continuous">
    <parent link="left_upright"/><child link="left_front"/>
    <origin rpy="-1.5708 0 0"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="left_rear_axle" type="continuous">
    <parent link="base_link"/><child link="left_rear"/>
    <origin xyz="0 0.33 0" rpy="-1.5708 0 0"/><axis xyz="0 0 1"/>
  </joint>
  <link name="right_upright"/>
  <link name="right_front"><visual><geometry><cylinder radius="0.15" length="0.1"/></geometry></visual></link>
  <link name="right_rear"><visual><geometry><cylinder radius="0.15" length="0.1"/></geometry></visual></link>
  <joint name="right_steer" type="revolute">
    <parent link="base_link"/><child link="right_upright"/>
    <origin xyz="1 -0.33 0"/><axis xyz="0 0 1"/><limit lower="-0.9" upper="0.9" effort="100" velocity="5"/>
  </joint>
  <joint name="right_front_axle" type="continuous">
    <parent link="right_upright"/><child link="right_front"/>
    <origin rpy="1.5708 0 0"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="right_rear_axle" type="continuous">
    <parent link="base_link"/><child link="right_rear"/>
    <origin xyz="0 -0.33 0" rpy="1.5708 0 0"/><axis xyz="0 0 1"/>
  </joint>
</robot>
