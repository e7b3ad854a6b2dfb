"""Finds the writes that lead from one CAT3604A code to another, if lines move one at a time."""

from collections.abc import Callable, Sequence
from itertools import product

from ledctld.wires.api import Route

# A code that a write ends on lasts about this much longer than one that it passes.
_REST_WEIGHT = 10


def find_route(
    old: int, new: int, mask: int, write_order: Sequence[int], lit: Callable[[int], frozenset[str]]
) -> tuple[int, Route]:
    """Returns the least light that channels lit by neither end can get, and its route.

    `lit` gives the channels that some bits light, and `mask` the lines that may move.
    """
    wanted = lit(old) | lit(new)

    def stray_light(route: Route) -> int:
        total, bits = 0, old
        for write in route:
            for moved in write_order:
                if (bits ^ write) & moved:
                    bits = bits & ~moved | write & moved
                    total += len(lit(bits) - wanted) * (_REST_WEIGHT if bits == write else 1)
        return total

    codes = [new & ~mask | bits for bits in range(mask + 1) if bits & mask == bits]
    routes = [(*stops, new) for count in range(3) for stops in product(codes, repeat=count)]
    best = min(routes, key=stray_light)  # the first of equals, which has the fewest writes
    return stray_light(best), best
