"""Runs a benchmark's cases in this process or in several."""

import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from cca_planner.planning.precompile import load_kernels

Case = TypeVar("Case")
Result = TypeVar("Result")


def results_of(work: Callable[[Case], Result], cases: Iterable[Case], processes: int) -> Iterator[Result]:
    """In the order of the cases."""
    if processes <= 1:
        yield from map(work, cases)
        return
    load_kernels()  # or every worker would compile them
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, cases)
