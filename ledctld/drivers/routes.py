"""Chooses the order in which to change a CAT3604A's control lines.

If the controller moves its lines one at a time, the chip sees other codes on the way, and these
may briefly light channels that should stay dark. A detour through a better code can avoid that.
"""

from collections.abc import Callable, Sequence
from itertools import product

from ledctld.wires.api import Route

# A code at the end of a write lasts about this many times as long as one in the middle of it.
_REST_WEIGHT = 10


def find_route(
    old: int, new: int, mask: int, write_order: Sequence[int], lit: Callable[[int], frozenset[str]]
) -> tuple[int, Route]:
    """Returns the writes between two codes that give the least stray light, and a score for it.

    Stray light is light in a channel that neither code lights. The score, which comes first, counts
    such channels in each code on the way, so 0 means none. `lit` returns the channels that a code
    lights, and `mask` has the lines that may move. `write_order` is the order in which the
    controller moves its lines within one write.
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
    best = min(routes, key=stray_light)  # on a tie this is the route with the fewest writes
    return stray_light(best), best
