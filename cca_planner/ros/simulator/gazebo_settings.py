"""The Gazebo node's parameters."""

from dataclasses import dataclass

from cca_planner.base.declaration import Declared, setting


@dataclass(frozen=True)
class GazeboSettings(Declared):
    scenario: str = setting("slalom", "", "The scenario that Gazebo's world was made from.")
    params_file: str = setting("", "", "The planner's, as the world was made with it.")
    model: str = setting("", "", "Your own SDF model, if the world was made with one.")
    lidar: bool = setting(False, "", "Publish `scan` in place of the obstacles and the map.")
    send_goal: bool = setting(True, "", "Send the scenario's goal. Without it the car waits for yours.")
    frequency: float = setting(
        0.0,
        "Hz",
        "The planner's, since the car takes a period to reach a command; 0 for the scenario's.",
        low=0,
        high=200,
    )
    car_obeys: str = setting("cmd_vel", "", "The planner's.", choices=("cmd_vel", "ackermann_cmd"))
    enable_stamped_cmd_vel: bool = setting(False, "", "The planner's.")
    command_timeout: float = setting(0.25, "s", "The car brakes after so long without a command.", low=0.01, high=60.0)
