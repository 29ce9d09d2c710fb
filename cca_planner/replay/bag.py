"""A bag of ROS 1 or ROS 2, read one message at a time."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from cca_planner.calibration.bag import NO_ROSBAGS, STORAGE_SUFFIXES, storage
from cca_planner.formats.input_file import ScenarioError

TF = "tf2_msgs/msg/TFMessage"
# The first tf library's message has the same fields.
_RENAMED = {"tf/msg/tfMessage": TF}
_ROS1_MARK = b"#ROSBAG"


class Topic(NamedTuple):
    """All that was recorded of one type under one name, from however many publishers."""

    topic: str
    msgtype: str
    msgcount: int
    connections: tuple[Any, ...]


class Bag:
    """An open bag. Times are in seconds on the recorder's clock. Damage raises ScenarioError, wherever it is met."""

    def __init__(self, path: Path, reader: Any, is_ros1: bool) -> None:
        from rosbags.typesys import Stores, get_typestore

        self.path, self._reader, self._is_ros1 = path, reader, is_ros1
        self.start, self.end = 1e-9 * reader.start_time, 1e-9 * reader.end_time
        # The messages that are read are the same in every distribution, so the bag's own definitions are not needed.
        types = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        if TF not in types.types:
            from rosbags.typesys import get_types_from_msg

            types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
        self._decode = types.deserialize_ros1 if is_ros1 else types.deserialize_cdr
        grouped: dict[tuple[str, str], list[Any]] = {}
        for connection in reader.connections:
            grouped.setdefault(_key(connection), []).append(connection)
        self.topics = [Topic(*key, sum(each.msgcount for each in group), (*group,)) for key, group in grouped.items()]

    def messages(self, topics: Sequence[Topic], start: float | None = None) -> Iterator[tuple[Topic, float, Any]]:
        """Each message of the topics from `start` on, with its topic and the time at which it was recorded."""
        if not topics:
            return
        by_key = {(topic.topic, topic.msgtype): topic for topic in topics}
        connections = [connection for topic in topics for connection in topic.connections]
        with _blaming_damage(self.path, self._is_ros1):
            for connection, arrival, data in self._reader.messages(connections, start and round(1e9 * start)):
                topic = by_key[_key(connection)]
                yield topic, 1e-9 * arrival, self._decode(data, topic.msgtype)


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """From a ROS 1 file, or from a rosbag2's folder, its metadata.yaml or one of its files."""
    path.stat()  # says why, if it is not there
    try:
        from rosbags.rosbag1 import Reader as Ros1Reader
        from rosbags.rosbag2 import Reader as Ros2Reader
    except ImportError:
        raise ScenarioError(path, "", NO_ROSBAGS) from None
    file = _located(path)
    is_ros1 = not file.is_dir() and file.suffix not in STORAGE_SUFFIXES
    with ExitStack() as stack:
        with _blaming_damage(path, is_ros1):
            reader: Any = Ros1Reader(file) if is_ros1 else Ros2Reader(file)
            bag = Bag(path, stack.enter_context(reader), is_ros1)
        yield bag


def _located(path: Path) -> Path:
    if path.name == "metadata.yaml":
        return path.parent
    if path.is_dir():
        ros1_files = [] if (path / "metadata.yaml").exists() else sorted(path.glob("*.bag"))
        if len(ros1_files) > 1:
            raise ScenarioError(path, "", f"holds {len(ros1_files)} bags; name one, such as {ros1_files[0].name}")
        return ros1_files[0] if ros1_files else storage(path)
    if path.suffix in STORAGE_SUFFIXES:
        return path
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_ROS1_MARK)) == _ROS1_MARK:
                return path
    raise ScenarioError(path, "", "is not a bag: give a .bag file of ROS 1, or a folder, .db3 or .mcap file of ROS 2")


@contextmanager
def _blaming_damage(path: Path, is_ros1: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damage shows as an error of SQLite, of a decompressor or of a parser
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        cure = "`rosbag reindex`" if is_ros1 else "`ros2 bag reindex`, or `mcap recover` for an .mcap file"
        raise ScenarioError(path, "", f"cannot be read as a bag ({cause}); if it was cut short, try {cure}") from None


def _key(connection: Any) -> tuple[str, str]:
    return "/" + connection.topic.strip("/"), _RENAMED.get(connection.msgtype, connection.msgtype)
