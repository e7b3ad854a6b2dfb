"""A CAT3604A between two codes, on lines that move one at a time, in every order of wiring."""

from itertools import permutations

import pytest

from ledctld.drivers.routes import find_route

from support.boards import CHANNEL_SETS

# Every way between these passes a code that lights a third LED.
NO_CLEAN_WAY = [{0b000, 0b011}, {0b001, 0b010}, *({code, 0b111} for code in (0, 1, 2, 4))]


def lit(code):
    return frozenset(CHANNEL_SETS[code])


@pytest.mark.parametrize("write_order", list(permutations((1, 2, 4))))
def test_no_other_led_lights_wherever_the_codes_allow_it(write_order):
    for old, new in permutations(CHANNEL_SETS, 2):
        stray_light, route = find_route(old, new, 0b111, write_order, lit)
        code, seen = old, set()
        for write in route:
            for moved in write_order:
                code = code & ~moved | write & moved
                seen |= lit(code)
        clean = seen <= lit(old) | lit(new)
        assert code == new and clean == (stray_light == 0)
        assert clean == ({old, new} not in NO_CLEAN_WAY), (old, new)


def test_lines_that_move_together_take_one_write():
    for old, new in permutations(CHANNEL_SETS, 2):
        assert find_route(old, new, 0b111, [0b111], lit) == (0, (new,))
