"""Films RViz while the robot drives among people, in slow motion so that software rendering keeps up."""

from itertools import pairwise
from pathlib import Path

import yaml
from PIL import Image

from cca_planner.formats.scenario import load_scenario
from cca_planner.ros.rviz_view import fitted_config
from gazebo.launched import Launched
from rviz.desktop import screenshot, virtual_screen

CONFIG = Path(__file__).parents[2] / "config" / "planner.rviz"
FRAME_PERIOD, SLOW_MOTION = 0.1, 0.2
WINDOW, HALL = {"Width": 1280, "Height": 460}, (20, 64, 1260, 428)


def whole_hall():
    """The shipped configuration, with a view that stands still and has no panel beside it."""
    config = yaml.safe_load(fitted_config(CONFIG, load_scenario("people").settings.vehicle, scan=True))
    config["Visualization Manager"]["Views"]["Current"] |= {"Target Frame": "<Fixed Frame>", "Scale": 39, "X": 13.5}
    config["Visualization Manager"]["Global Options"]["Frame Rate"] = 10
    config["Window Geometry"] |= WINDOW
    del config["Panels"]
    return yaml.safe_dump(config)


def film_the_people(gif):
    """Writes the film, and gives the record and the least true clearance."""
    from std_msgs.msg import Float64

    Path("hall.rviz").write_text(whole_hall())
    options = {"sim": "builtin", "scenario": "people", "lidar": "true", "rviz_config": "hall.rviz"}
    frames, clearances = {}, []

    def film():
        if (number := int(launch.time / FRAME_PERIOD)) not in frames:
            frames[number] = screenshot().convert("RGB").crop(HALL)

    with virtual_screen(), Launched("planner.launch.py", real_time_factor=SLOW_MOTION, **options) as launch:
        launch.node.create_subscription(Float64, "true_clearance", lambda gap: clearances.append(gap.data), 100)
        launch.wait(lambda: launch.status == "driving" and launch.speed > 0.0)
        launch.wait(lambda: film() or launch.status == "arrived", 60.0)
        launch.run_for(1.0, film)
    save(frames, gif)
    return launch.record, min(clearances)


def save(frames, gif):
    """At the simulation's own speed. One palette for all frames lets each hold only what has changed."""
    numbers, pictures = list(frames), list(frames.values())
    samples, (width, height) = pictures[:: len(pictures) // 8], pictures[0].size
    sheet = Image.new("RGB", (width, height * len(samples)))
    for row, picture in enumerate(samples):
        sheet.paste(picture, (0, row * height))
    palette = sheet.quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    durations = [round(1000 * FRAME_PERIOD * (after - before)) for before, after in pairwise(numbers)]
    first.save(gif, save_all=True, append_images=rest, duration=[*durations, 1000], loop=0, optimize=True)
