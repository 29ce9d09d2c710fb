<library path="cca_nav2">
  <class type="cca_nav2::Controller" base_class_type="nav2_core::Controller">
    <description>Hands each path to the node cca_planner, and relays its commands.</description>
  </class>
  <class type="cca_nav2::GoalChecker" base_class_type="nav2_core::GoalChecker">
    <description>Ends a drive once cca_planner has driven the whole path and the car stands at its end.</description>
  </class>
</library>
