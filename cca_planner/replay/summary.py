"""A replay's report as text for a terminal."""

from typing import Any

from cca_planner.formats.input_file import printable

_MOST_REASONS, _MOST_OCCASIONS = 6, 3
_LEAST_SWEEP = 0.002  # s
_NOT_KNOWN = "not known"

Rows = list[tuple[str, str]]


def summary(report: dict[str, Any]) -> str:
    """From `report_of`. Control characters in names from the bag are escaped."""
    odometry, occupied = report["odometry"], report["may_be_occupied"]
    sections = [(f"Lidar {each['topic']}, in the frame {each['frame']}", _lidar(each)) for each in report["sensors"]]
    sections += [
        (f"Odometry from {odometry['source']}, against scan matching", _odometry(odometry)),
        ("Stop check", _stop(report["stop"])),
        (f"Returns within {occupied['radius']:g} m that lay outside what may be occupied", _surprises(occupied)),
    ]
    lines = [
        f"{report['recording']}: {report['duration']:.1f} s, {report['distance']:.1f} m, "
        f"at up to {report['top_speed']:.2f} m/s",
        f"Judged as {report['robot']}.",
    ]
    for title, rows in sections:
        lines += ["", title, *(f"  {label:<14}{text}" for label, text in rows)]
    if report["remarks"]:
        lines += ["", "Notes", *(f"  {remark}" for remark in report["remarks"])]
    return "\n".join(map(printable, lines))


def _lidar(sensor: dict[str, Any]) -> Rows:
    unit = "beams" if sensor["type"] == "LaserScan" else "points"
    rate = f", at {1.0 / sensor['period']:.1f} Hz" if sensor["period"] else ""
    rows = [
        ("messages", f"{sensor['messages']:,} of {sensor['size']:,} {unit}{rate}"),
        ("longest gap", f"{sensor['longest_gap']:.2f} s"),
        (
            "mount",
            "x {:.2f}, y {:.2f}, z {:.2f} m, yaw {:.2f} rad".format(*(round(x, 2) + 0.0 for x in sensor["mount"])),
        ),
    ]
    if sensor["skipped"] is None:
        return [*rows, ("used", "none of them")]
    written = ", ".join(f"{name} ({_percent(share)})" for name, share in sensor["no_return"].items())
    rows += [
        ("noise", _NOT_KNOWN if sensor["noise"] is None else f"{100.0 * sensor['noise']:.1f} cm"),
        ("no return", f"{_percent(sensor['missing'])} of {unit}" + f", written as {written}" * bool(written)),
        ("skipped", f"{sensor['skipped']:,} repeated, backdated or failed"),
        ("own body", f"{sensor['own_beams']:,} beams see the robot"),
    ]
    if not sensor["timing_learnt"]:
        return [*rows, ("timing", f"{_NOT_KNOWN}: turn the robot both ways, near walls")]
    sweep, delay = sensor["sweep"], sensor["delay"]
    order = f"{1e3 * abs(sweep):.0f} ms, {'in' if sweep > 0.0 else 'against'} the order of the {unit}"
    return [
        *rows,
        ("sweep", order if abs(sweep) >= _LEAST_SWEEP else f"all {unit} at once"),
        ("stamp", f"{1e3 * abs(delay):.0f} ms {'before' if delay >= 0.0 else 'after'} the middle of the sweep"),
    ]


def _odometry(odometry: dict[str, Any]) -> Rows:
    def told(name: str, text: str, lacking: str) -> str:
        value = odometry[name]
        return f"{_NOT_KNOWN}: the robot {lacking} too little" if value is None else text.format(100 * value, value)

    return [
        ("position", told("position_per_metre", "strays {0:.1f} cm per metre", "drove")),
        ("distance", told("distance_scale", "{0:+.1f}%", "drove")),
        ("heading", told("yaw_per_metre", "{1:+.3f} rad per metre", "drove")),
        ("turns", told("yaw_per_radian", "{1:+.3f} rad per radian", "turned")),
        ("jumps", f"{odometry['jumps']:,}"),
    ]


def _stop(stop: dict[str, Any]) -> Rows:
    moving, occasions = stop["moving_seconds"], stop["occasions"]
    if not moving:
        return [("would brake", "never, since the robot did not move")]
    if not occasions:
        return [("would brake", f"never, in {moving:.1f} s of motion")]
    times = "once" if len(occasions) == 1 else f"{len(occasions):,} times"
    share = _percent(stop["braking_seconds"] / moving)
    longest = sorted(occasions, key=lambda each: each["start"] - each["end"])[:_MOST_OCCASIONS]
    reasons = list(stop["reasons"].items())
    if rest := reasons[_MOST_REASONS:]:
        reasons[_MOST_REASONS:] = [("other reasons", sum(seconds for _, seconds in rest))]
    return [
        ("would brake", f"{times}, for {share} of {moving:.1f} s of motion"),
        *((f"{_percent(seconds / moving):>11}", reason) for reason, seconds in reasons),
        ("longest", ", ".join(f"from {each['start']:.1f} to {each['end']:.1f} s" for each in longest)),
    ]


def _surprises(occupied: dict[str, Any]) -> Rows:
    return [
        (
            f"{each['horizon']:g} s later",
            f"{_percent(each['outside'] / each['returns'])} of {each['returns']:,}; beyond the clearance too, "
            f"{_percent(each['beyond_clearance'] / each['returns'])}, "
            f"in {each['readings_beyond_clearance']:,} of {each['readings']:,} scans"
            if each["returns"]
            else f"{_NOT_KNOWN}: no scans with returns so near were this far apart",
        )
        for each in occupied["after"]
    ]


def _percent(share: float | None) -> str:
    if share is None:
        return "an unknown share"
    if 0.0 < share < 1e-4:
        return "<0.01%"
    return f"{100.0 * share:.{0 if share == 0.0 or share >= 0.1 else 1 if share >= 0.01 else 2}f}%"
