"""The one great promise, as a property: whatever is asked and whatever goes wrong, the
simulated pins show what is reported, or the chip's state says that something is wrong."""

from contextlib import suppress
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledctld.vocabulary.errors import InvalidValueError, UnavailableError

from support import boards
from support.rig import Rig, spec_of

BOARDS = {
    name: getattr(boards, name)
    for name in vars(boards)
    if name.startswith(("PANEL", "METER", "LCD", "STRIP", "KEYS", "STATUS", "PIN"))
}
BOARDS["KEYS_CTR_TIED"] = boards.KEYS.replace('"GPIO6"', '"low"') + 'channels = ["LED1", "LED3"]'
BOARDS["LCD_MAIN_ONLY"] = boards.LCD.replace('ens = "GPIO24"', "sub.channels = []")
checked = cache(spec_of)

shares = st.floats(0, 1)
requests = st.one_of(
    st.tuples(st.just("set_brightness"), shares),
    st.tuples(st.just("set_level"), st.integers(0, 64)),
    st.tuples(st.just("set_current"), st.floats(0, 32)),
    st.tuples(st.just("set_enabled"), st.booleans()),
    st.tuples(st.just("set_channels"), st.integers(0, 63)),
    st.tuples(st.just("set_color"), st.tuples(shares, shares, shares)),
    st.tuples(st.just("step"), st.integers(-40, 40)),
    st.tuples(st.just("adjust"), st.floats(-1, 1)),
    st.tuples(st.just("fade"), shares, st.integers(0, 60)),
    st.tuples(st.just("play"), st.just(boards.blink(10, 10)), st.integers(1, 3)),
    st.tuples(st.just("stop")),
)
faults = st.one_of(
    st.tuples(
        st.just("stall"), st.sampled_from([230, 1200, 6000]), st.integers(1, 31), st.integers(0, 40)
    ),
    st.tuples(st.just("naks"), st.integers(1, 12)),
    st.tuples(st.just("replug")),
    st.tuples(st.just("brownout")),
)


def act(rig, led, name, *arguments):
    sim_chip = rig.sim_chip(led.chip.spec.name)
    if name == "stall":
        sim_chip.stall_ns, sim_chip.stall_after, sim_chip.stall_every = (
            arguments[0] * 1000,
            *arguments[1:],
        )
    elif name == "naks":
        (sim_chip.naks,) = arguments
    elif name == "replug":
        sim_chip.unplug()
        sim_chip.absent = False
    elif name == "brownout":
        sim_chip.brown_out()
    elif name != "set_color" or led.spec.rgb:
        if name == "set_channels":
            arguments = (led.spec.channel_sets[arguments[0] % len(led.spec.channel_sets)],)
        with suppress(InvalidValueError, UnavailableError):
            rig.ask(led.spec.name, name, *arguments)


def assert_truthful(rig):
    for name, led in rig.board.leds.items():
        currents_ma = rig.channels_ma(name)
        assert max(currents_ma.values()) == pytest.approx(rig.reported_ma(name), abs=0.01)
        lit = {channel for channel, ma in currents_ma.items() if ma}
        if led.spec.rgb or not lit:
            assert lit <= set(led.enabled_channels)
        else:
            assert lit == set(led.enabled_channels)


@pytest.mark.parametrize("board", BOARDS)
@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(0, 2), requests, st.booleans()), max_size=25))
def test_any_requests_leave_the_chip_at_the_reported_level(board, steps):
    with Rig(checked(BOARDS[board])) as rig:
        leds = list(rig.board.leds.values())
        for which, request, let_settle in [*steps, (0, ("step", 0), True)]:
            act(rig, leds[which % len(leds)], *request)
            if let_settle:
                rig.wait(200)
                assert_truthful(rig)
        assert leds[0].chip.state == "ok"
        assert rig.sim_chip(leds[0].chip.spec.name).model.violations == 0


@pytest.mark.parametrize("board", BOARDS)
@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(0, 2), requests | requests | faults), max_size=25))
def test_after_any_faults_it_comes_back_to_the_setting_by_itself(board, steps):
    with Rig(checked(BOARDS[board])) as rig:
        leds = list(rig.board.leds.values())
        for which, action in steps:
            act(rig, leds[which % len(leds)], *action)
        sim_chip = rig.sim_chip(leds[0].chip.spec.name)
        sim_chip.stall_after = sim_chip.naks = 0
        rig.wait(10_000)
        assert leds[0].chip.state == "ok"
        assert_truthful(rig)
        for led in leds:
            lit = led.resolved.brightness and led.resolved.enabled and led.enabled_channels
            assert led.spec.rgb or bool(rig.current_ma(led.spec.name)) == bool(lit)
