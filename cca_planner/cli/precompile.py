"""`cca-planner compile`: does the compiling that a first run would wait for."""

import argparse
import sys
import threading
from time import perf_counter
from typing import Any

_SECONDS_UNTIL_NOTICE = 4.0


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compile",
        help="fill the cache of compiled code now",
        description="Compiles the planner's inner loops into $CCA_PLANNER_CACHE, or else ~/.cache/cca_planner.",
    )
    parser.set_defaults(run=run)


def run(_: argparse.Namespace) -> int:
    from cca_planner.base.cache import cache_directory
    from cca_planner.planning.precompile import precompile

    print(f"compiling into {cache_directory()}", flush=True)
    began = perf_counter()
    precompile()
    print(f"done in {perf_counter() - began:.1f} s")
    return 0


def load_with_notice() -> None:
    """Loads the compiled code, so that no timed cycle does, and says why if that takes long."""
    from cca_planner.planning.precompile import load_kernels

    text = "loading the planner's inner loops; the first run compiles them, which takes a minute or two"
    notice = threading.Timer(_SECONDS_UNTIL_NOTICE, print, [text], {"file": sys.stderr, "flush": True})
    notice.start()
    try:
        load_kernels()
    finally:
        notice.cancel()
