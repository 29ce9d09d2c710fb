"""The simulator node's parameters."""

from dataclasses import dataclass, field

from cca_planner.base.declaration import Declared, setting
from cca_planner.simulation.car import Imperfections


@dataclass(frozen=True)
class SimulatorSettings(Declared):
    scenario: str = setting("slalom", "", "A shipped name, a scenario file or a TPCAP case.")
    params_file: str = setting("", "", "The planner's. What it changes from the defaults wins over the scenario.")
    lidar: bool = setting(False, "", "Publish `scan` in place of the obstacles and the map.")
    send_goal: bool = setting(True, "", "Send the scenario's goal. Without it the robot waits for yours.")
    frequency: float = setting(
        0.0,
        "Hz",
        "The rate of commands, over whose period the robot reaches each; 0 takes the scenario's.",
        low=0,
        high=200,
    )
    car_obeys: str = setting(
        "cmd_vel", "", "The command that the robot listens to.", choices=("cmd_vel", "ackermann_cmd")
    )
    enable_stamped_cmd_vel: bool = setting(False, "", "Take `cmd_vel` as TwistStamped, and not as Twist.")
    command_timeout: float = setting(
        0.5, "s", "The robot brakes when commands stop for this long.", low=0.01, high=60.0
    )
    time_scale: float = setting(
        1.0,
        "",
        "With `use_sim_time` the simulator publishes `/clock`, this much faster than life.",
        low=0.01,
        high=100.0,
    )
    out: str = setting(
        "",
        "",
        "A folder. If given, the simulator writes the run there when it is over, and exits with 0 only on arrival "
        "without contact while moving.",
    )
    imperfections: Imperfections = field(default_factory=Imperfections)
