"""Runs the arrival benchmark of this checkout and of a commit side by side, a core each, and compares them."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness.markdown import table

_RUN = re.compile(r"^(ok|MISSED|UNSAFE) +(\w+, \w+) +(\S+) +([\d.]+) s.*?(?:cycle ([\d.]+)/.*)?$", re.M)


def _start(root: Path, arguments: list[str], output: Path) -> subprocess.Popen[bytes]:
    environment = os.environ | {"PYTHONPATH": str(root)}
    with output.open("w") as file:
        command = [sys.executable, "-m", "benchmarks.arrival", *arguments]
        return subprocess.Popen(command, cwd=root, env=environment, stdout=file)


def _row(name: str, pairs: list[tuple[tuple[str, ...], tuple[str, ...]]]) -> list[object]:
    both = [(then, now) for then, now in pairs if then[0] == now[0] == "ok"]
    cycles = [float(now[4]) / float(then[4]) for then, now in pairs if then[4] and now[4]]
    return [
        name,
        *(f"{sum(pair[side][0] == 'ok' for pair in pairs)} of {len(pairs)}" for side in range(2)),
        f"{sum(float(now[3]) for _, now in both) / sum(float(then[3]) for then, _ in both):.3f}×" if both else "",
        f"{np.mean(cycles):.2f}×" if cycles else "",
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Exit status: 1 if a run passed only at the commit.")
    parser.add_argument("commit")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="for benchmarks.arrival, with absolute paths")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        old, outputs = Path(scratch), [Path(scratch, "then.txt"), Path(scratch, "now.txt")]
        subprocess.run(
            ["tar", "-xC", old], input=subprocess.check_output(["git", "archive", options.commit]), check=True
        )
        roots = old, Path(__file__).parents[1]
        for run in [_start(root, options.arguments, output) for root, output in zip(roots, outputs, strict=True)]:
            run.wait()
        then, now = ({run[1:3]: run for run in _RUN.findall(output.read_text())} for output in outputs)
    pairs = [(run, now[case]) for case, run in then.items() if case in now]
    lost = [new for old_run, new in pairs if old_run[0] == "ok" != new[0]]
    for word, name, case, *_ in lost:
        print(word, name, case)
    names = dict.fromkeys(name for name, _ in then)
    rows = [_row(name, [pair for pair in pairs if pair[0][1] == name]) for name in names]
    print(table(["Set", f"Passed at {options.commit}", "Passed now", "Duration", "Median cycle"], rows))
    return int(bool(lost) or not pairs)


if __name__ == "__main__":
    sys.exit(main())
