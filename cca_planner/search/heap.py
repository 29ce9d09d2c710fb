"""Binary heaps in the rows of an integer array. Column 0 is the size; an entry packs a priority above an item."""

from cca_planner.base.arrays import Ints
from cca_planner.base.compiled import inner

_ITEM_BITS = 25
_LARGEST_PRIORITY = float(2 ** (62 - _ITEM_BITS))


@inner
def push(heaps: Ints, heap: int, priority: float, item: int) -> None:
    """Priorities count in whole numbers. A full heap drops a quarter of its items, all of them leaves."""
    slot = heaps[heap, 0] + 1
    if slot == heaps.shape[1]:
        slot -= slot // 4
    heaps[heap, 0] = slot
    entry = (int(min(priority, _LARGEST_PRIORITY)) << _ITEM_BITS) | item
    while slot > 1 and heaps[heap, slot >> 1] > entry:
        heaps[heap, slot] = heaps[heap, slot >> 1]
        slot >>= 1
    heaps[heap, slot] = entry


@inner
def pop(heaps: Ints, heap: int) -> tuple[float, int]:
    """Removes and returns the lowest priority and its item. The heap must not be empty."""
    size = heaps[heap, 0] - 1
    top, entry = heaps[heap, 1], heaps[heap, size + 1]
    heaps[heap, 0] = size
    slot = 1
    while 2 * slot <= size:
        child = 2 * slot
        if child < size and heaps[heap, child + 1] < heaps[heap, child]:
            child += 1
        if heaps[heap, child] >= entry:
            break
        heaps[heap, slot] = heaps[heap, child]
        slot = child
    heaps[heap, slot] = entry
    return float(top >> _ITEM_BITS), top & ((1 << _ITEM_BITS) - 1)
