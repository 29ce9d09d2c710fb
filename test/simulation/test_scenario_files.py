import re

import numpy as np
import pytest
from PIL import Image

from cca_planner.base.limits import MOST_OBSTACLES, MOST_TEXT_BYTES
from cca_planner.formats.occupancy_map import load_map
from cca_planner.formats.scenario import ScenarioError, load_scenario, scenario_from, shipped_names
from cca_planner.formats.settings_file import read_assignments, read_parameters

SCENARIO = """\
# Café
vehicle:
  wheelbase: 1.0
  footprint: [[1.3, 0.4], [-0.3, 0.4], [-0.3, -0.4], [1.3, -0.4]]
clearance: 0.001
solver: {name: ipopt}
horizon.intervals: 12
start: [1.0, 2.0, 0.5]
goal: [10.0, 0.0, 0.0]
obstacles:
- polygon: [[4.0, -1.0], [5.0, -1.0], [5.0, 1.0]]
  velocity: [0.0, 1.5]
  yaw_rate: 0.25
  radius: 0.125
  name: cart
- circle: {center: [7.0, 3.0], radius: 0.5}
- ellipse: {center: [8.0, -3.0], semi_axes: [2.0, 1.0], yaw: 0.3}
"""
CASE = "0.0,1.0,0.5,10.0,0.0,-6.12,2,3,4,4.0,-1.0,5.0,-1.0,5.0,0.001,7.0,7.0,8.0,7.0,8.0,8.0,7.0,8.0\n"
MAP = (
    "image: map.pgm\nresolution: 0.001\norigin: [1.0, 2.0, 0.0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
)
SHADES = np.array([[0, 254, 254], [205, 254, 100]], np.uint8)
CELLS = [[-1, 0, -1], [100, 0, 0]]

SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.encode("cp1252"),
    "exponent": lambda text: text.replace("0.001", "1e-3").encode(),
    "quoted numbers": lambda text: re.sub(r"(\d\.\d+)(?=\n)", r'"\1"', text).encode(),
    "integers": lambda text: re.sub(r"\.0\b", "", text).encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "pasted": lambda text: text.replace("-1", "\u22121").replace(" ", "\u00a0").encode(),
}


def saved(folder, name, content):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def contents(scenario):
    obstacles = [
        (item.name, item.velocity, item.yaw_rate, piece.vertices.tolist(), piece.radius, str(piece.ellipse))
        for item in scenario.obstacles
        for piece in item.pieces
    ]
    cells = scenario.map and scenario.map.cells.tolist()
    return scenario.settings, scenario.start, scenario.goal, obstacles, cells


def test_every_key_is_read(tmp_path):
    scenario = load_scenario(saved(tmp_path, "yard.yaml", SCENARIO))
    settings, (cart, post, pond) = scenario.settings, scenario.obstacles
    assert (scenario.name, scenario.start, scenario.goal) == ("yard", (1, 2, 0.5), (10, 0, 0))
    assert (settings.vehicle.wheelbase, settings.clearance, settings.solver.name) == (1, 0.001, "ipopt")
    assert settings.horizon.intervals == 12
    assert (cart.name, cart.velocity, cart.yaw_rate, cart.pieces[0].radius) == ("cart", (0, 1.5), 0.25, 0.125)
    assert cart.at(2).pieces[0].vertices == pytest.approx(scenario.shapes[0].points_at(2))
    assert (post.name, post.pieces[0].vertices.tolist(), post.pieces[0].radius) == ("obstacles[1]", [[7, 3]], 0.5)
    axis = np.array([np.cos(0.3), np.sin(0.3)])
    assert pond.pieces[0].ellipse @ axis == pytest.approx(4 * axis)


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_scenarios_load_by_name(name):
    assert load_scenario(name).obstacles


@pytest.mark.parametrize("form", SAVED_AS)
@pytest.mark.parametrize(("name", "text"), [("yard.yaml", SCENARIO), ("case.csv", CASE), ("map.yaml", MAP)], ids=len)
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, form, name, text):
    Image.fromarray(SHADES).save(tmp_path / "map.pgm")
    entry = saved(tmp_path, "mapped.yaml", "goal: [1, 0, 0]\nmap: map.yaml") if name == "map.yaml" else tmp_path / name
    saved(tmp_path, name, text)
    expected = contents(load_scenario(entry))
    saved(tmp_path, name, SAVED_AS[form](text))
    assert contents(load_scenario(entry)) == expected


def test_aliases_and_merges_work(tmp_path):
    text = (
        "goal: [010, 0, 0]\nobstacles:\n- &post {circle: {center: [1, 2], radius: 1}, name: a}\n- {<<: *post, name: b}"
    )
    scenario = load_scenario(saved(tmp_path, "yard.yaml", text))
    assert [obstacle.name for obstacle in scenario.obstacles] == ["a", "b"]
    assert scenario.goal[0] == 10


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 30))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must be keys with values"),
        ("start: [0, 0, 0]", "goal: is missing"),
        ("gaol: [1, 0, 0]", "gaol: no such key; the nearest is goal"),
        ("goal: [1, 0]", r"goal: must be \[x, y, yaw\]"),
        ("goal: [1, .nan, 0]", r"goal\[1\]: must be a number"),
        ("goal: [1, 1e999, 0]", r"goal\[1\]: must be a number"),
        ("goal: [1, yes, 0]", r"goal\[1\]: must be a number"),
        ("goal: [1, 0, 0]\ngoal: [2, 0, 0]", "line 2: repeats the key goal"),
        ("goal: [1, 0, 0]\n---\nclearance: 1", "second document"),
        ("goal: [1, 0, 0", "line 2: is not valid YAML"),
        ("vehicle:\n\twheelbase: 1", "not tabs"),
        ("goal: !!python/tuple [1, 0, 0]", "line 1: has the tag"),
        ("goal: &a [*a, 0, 0]", "refers to nothing"),
        ("goal: " + "[" * 50 + "]" * 50, "nested deeper than the limit"),
        ("goal: " + "[" * 5000, "nest"),
        ("goal: [1, 0, 0]\nmap: café.yaml".encode("cp1252"), "line 2: .*save the file as UTF-8"),
        (BOMB, "limit of 2,000,000 values"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (MAP, "is a map, not a scenario"),
        ("vehicle: {max_sped: 1}", "vehicle.max_sped: no such key; the nearest is vehicle.max_speed"),
        ("vehicle: {max_speed: -1}", "vehicle.max_speed: must be a number from"),
        ("vehicle: {max_speed: 1}\nvehicle.max_speed: 2", "vehicle.max_speed: is given twice"),
        ("vehicle: 3", "vehicle: must be keys with values"),
        ("clearance: 0,1", "clearance: must be a number"),
        ("goal: [1, 0, 0]\nstart_speed: 9", "start_speed: must be within the vehicle's limits"),
        ("goal: [1, 0, 0]\ntime_limit: 0", "time_limit: must be a number"),
        ("goal: [1, 0, 0]\nmap: nowhere.yaml", "map: there is no file nowhere.yaml"),
        ("goal: [1, 0, 0]\nobstacles: [{velocity: [1, 0]}]", r"obstacles\[0\]: must have exactly one of"),
        ("goal: [1, 0, 0]\nobstacles: [{polygon: []}]", r"obstacles\[0\].polygon: must have from 1"),
        ("goal: [1, 0, 0]\nobstacles: [{polygon: [[1, 2], [3]]}]", r"obstacles\[0\].polygon\[1\]: must be \[x, y\]"),
        ("goal: [1, 0, 0]\nobstacles: [{circle: {center: [1, 2]}}]", r"obstacles\[0\].circle.radius: is missing"),
        ("goal: [1, 0, 0]\nobstacles: [{circle: {centre: [1, 2]}}]", "the nearest is center"),
        ('"\\e[2J": 1', r"\\x1b\[2J: no such key"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_bad_scenario_is_refused_with_file_and_key(tmp_path, text, message):
    with pytest.raises(ScenarioError, match=r"yard\.yaml: .*" + message):
        load_scenario(saved(tmp_path, "yard.yaml", text))


def test_size_limits_refuse(tmp_path):
    with pytest.raises(ScenarioError, match="larger than the limit of 16 MiB"):
        load_scenario(saved(tmp_path, "yard.yaml", " " * (MOST_TEXT_BYTES + 1)))
    with pytest.raises(ScenarioError, match="obstacles: has 50,001 items; the limit is 50,000"):
        scenario_from({"goal": [1, 0, 0], "obstacles": [{}] * (MOST_OBSTACLES + 1)})


def test_an_unknown_name_lists_the_shipped_ones(tmp_path):
    with pytest.raises(ScenarioError, match=r"neither a file nor a shipped scenario .*thin_wall"):
        load_scenario("thin_wal")
    with pytest.raises(ScenarioError, match="cannot be read"):
        load_scenario(tmp_path)


@pytest.mark.parametrize(
    "text", [CASE, CASE.replace(",", "\n"), CASE.replace(",", ";").replace(".", ","), CASE.replace("\n", ",,,\n")]
)
def test_a_tpcap_case_comes_with_the_competitions_car(tmp_path, text):
    scenario = load_scenario(saved(tmp_path, "Case1.CSV", text))
    assert (scenario.start, scenario.goal) == ((0, 1, 0.5), (10, 0, -6.12))
    assert [shape.points.tolist() for shape in scenario.shapes] == [
        [[4, -1], [5, -1], [5, 0.001]],
        [[7, 7], [8, 7], [8, 8], [7, 8]],
    ]
    car = scenario.settings.vehicle
    assert (car.wheelbase, car.length, car.width, car.max_steering_angle) == pytest.approx((2.8, 4.689, 1.942, 0.75))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has 0 numbers"),
        (CASE[:-5], "has 22 numbers, but its counts call for 23"),
        (CASE.replace("-6.12,2", "-6.12,2.5"), "value 7: the number of obstacles must be a whole number"),
        (CASE.replace("0.5", "nan"), "value 3: must be a number"),
        ("0,0,0,1,1,1,9,3", "ends after 8 numbers"),
    ],
)
def test_a_bad_tpcap_case_is_refused(tmp_path, text, message):
    with pytest.raises(ScenarioError, match=r"case\.csv: " + message):
        load_scenario(saved(tmp_path, "case.csv", text))


@pytest.mark.parametrize(
    ("name", "image", "description"),
    [
        ("map.pgm", Image.fromarray(SHADES), MAP),
        ("map.png", Image.fromarray(SHADES).convert("RGBA"), MAP),
        ("map.png", Image.fromarray(SHADES).convert("P"), MAP),
        ("map.png", Image.fromarray(SHADES.astype(np.uint16) * 257), MAP),
        ("map.pgm", Image.fromarray(255 - SHADES), MAP.replace("negate: 0", "negate: true")),
        ("map.pgm", Image.fromarray(np.array(CELLS[::-1]).astype(np.uint8)), MAP + "mode: raw"),
    ],
)
def test_a_map_is_read_bottom_row_first_from_any_kind_of_image(tmp_path, name, image, description):
    image.save(tmp_path / name)
    grid = load_map(saved(tmp_path, "map.yaml", description.replace("map.pgm", name)))
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (CELLS, 0.001, (1, 2, 0))


def test_a_plain_text_image_with_its_own_scale(tmp_path):
    saved(tmp_path, "map.pgm", "P2\n# saved by hand\n3 2\n15\n0 15 15\n12 15 6\n")
    assert load_map(saved(tmp_path, "map.yaml", MAP)).cells.tolist() == CELLS


def test_a_map_has_the_cells_that_map_server_gives_it(tmp_path):
    green, blue, glass = (0, 255, 0, 255), (120, 0, 255, 255), (255, 255, 255, 200)
    Image.fromarray(np.array([[green, blue, glass]], np.uint8)).save(tmp_path / "map.png")
    description = MAP.replace("map.pgm", "map.png") + "map_type: occupancy\n"
    assert load_map(saved(tmp_path, "map.yaml", description)).cells.tolist() == [[-1, 100, -1]]


def test_a_scenarios_map_is_an_obstacle_where_its_cells_are(tmp_path):
    Image.fromarray(SHADES).save(tmp_path / "map.pgm")
    saved(tmp_path, "map.yaml", MAP)
    (obstacle,) = load_scenario(saved(tmp_path, "yard.yaml", "goal: [1, 0, 0]\nmap: map.yaml")).obstacles
    (piece,) = obstacle.pieces
    assert [*piece.vertices.min(axis=0), *piece.vertices.max(axis=0)] == pytest.approx([1, 2.001, 1.001, 2.002])


@pytest.mark.parametrize(
    ("description", "image", "message"),
    [
        (MAP.replace("0.001", "0"), b"", r"map\.yaml: resolution: must be a number"),
        (MAP.replace("origin", "orgin"), b"", r"map\.yaml: orgin: no such key"),
        (MAP + "mode: binary", b"", r"map\.yaml: mode: must be one of"),
        (MAP.replace("0.196", "0.9"), b"", r"map\.yaml: free_thresh: must be a number from 0 to 0.65"),
        (MAP, b"hello", r"map\.pgm: is not a PGM"),
        (MAP, b"P5\n3 2\n255\n\0\0", r"map\.pgm: is cut short"),
        (MAP, b"P5\n9000 9000\n255\n", r"map\.pgm: has more cells than the limit"),
        (MAP, b"P5\n900000 900000\n255\n", r"map\.pgm: has more cells than the limit"),
    ],
    ids=range(8),
)
def test_a_bad_map_is_refused(tmp_path, description, image, message):
    saved(tmp_path, "map.pgm", image)
    with pytest.raises(ScenarioError, match=message):
        load_map(saved(tmp_path, "map.yaml", description))


@pytest.mark.parametrize(
    "text",
    [
        "vehicle: {max_speed: 3}",
        "/**:\n  ros__parameters:\n    vehicle: {max_speed: 3}",
        "car:\n  cca_planner:\n    ros__parameters: {vehicle.max_speed: 3}\nother:\n  ros__parameters: {clearance: 9}",
    ],
)
def test_a_parameter_file_replaces_the_scenarios_settings(tmp_path, text):
    overrides, ignored = read_parameters(saved(tmp_path, "car.yaml", text))
    settings = load_scenario(saved(tmp_path, "yard.yaml", SCENARIO), overrides).settings
    assert (settings.vehicle.max_speed, settings.vehicle.wheelbase, settings.clearance, ignored) == (3, 1, 0.001, [])


def test_a_bad_override_is_blamed_on_its_source():
    with pytest.raises(ScenarioError, match=r"^--set: clearance: must be a number"):
        load_scenario("corner", read_assignments(["clearance=wide"]))


def test_a_program_may_give_numpys_floats():
    assert tuple(scenario_from({"goal": list(np.array([5.0, 1.0, 0.0]))}).goal) == (5.0, 1.0, 0.0)


def test_a_text_image_may_have_a_byte_order_mark(tmp_path):
    (tmp_path / "map.pgm").write_text("P2\n2 1\n255\n0 255\n", encoding="utf-8-sig")
    (tmp_path / "map.yaml").write_text(MAP)
    assert load_map(tmp_path / "map.yaml").cells.tolist() == [[100, 0]]
