"""In a reload, a new chip waits only for the old chips that may have its name or its wires."""

import pytest

from support import boards


def plain(name, pin):
    return f'[chip.{name}]\npart = "PWM"\nfull_scale = "5mA"\npin = "{pin}"\nbrightness = "max"\n'


@pytest.mark.parametrize(
    ("new", "waits"),
    [
        (plain("new", "GPIO18"), False),
        (plain("new", "pinctrl-bcm2711:18"), False),
        (plain("new", "pwmchip0:0"), False),
        (plain("new", "GPIO17"), True),
        (plain("new", "pinctrl-bcm2711:17"), True),
        (plain("new", "gpiochip1:3"), True),
        (plain("new", "GPIO18") + 'name = "old"', True),
        (plain("old", "GPIO18"), True),
    ],
    ids=range(8),
)
def test_a_stuck_chip_delays_only_a_chip_that_may_need_something_of_it(rig, new, waits):
    board = rig(plain("old", "GPIO17") + boards.STATUS)
    board.block("old", 300)
    old_chips, started_ms = set(board.board.chips.values()), []
    board.job_observers.append(
        lambda chip: chip in old_chips or started_ms.append(board.loop.time() * 1000 - start_ms)
    )
    start_ms = board.loop.time() * 1000
    board.reload(boards.STATUS + new)
    assert (started_ms[0] >= 300) == waits
