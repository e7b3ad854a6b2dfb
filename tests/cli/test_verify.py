"""`ledctl verify` on simulated chips that break each assumption in turn.

The answers come from the simulated light, by an eye that sees only a difference of a quarter.
"""

import asyncio
import re
import signal
import subprocess
from itertools import pairwise

import pytest

from ledctld import parts
from ledctld.cli.verify.bench import Bench
from ledctld.cli.verify.command import run_checks
from ledctld.sim import chips

from support import boards
from support.client import wait_until
from support.virtual_bus import VirtualBus, VirtualClient

CAT3647 = parts.ONE_PIN["CAT3647"]


def differ(a, b):
    return max(a, b) > 1.25 * min(a, b)


class Eyes:
    def __init__(self, fitting):
        self._fitting, self._seen = fitting, []
        self.brightest_ma = self.questions = 0

    async def look(self, label, seconds):
        await asyncio.sleep(seconds)
        self._seen.append(self._fitting.currents_ma())
        self.brightest_ma = max(self.brightest_ma, *self._seen[-1].values())

    async def answer(self, question):
        seen, self._seen = self._seen, []
        self.questions += 1
        ma = [max(currents.values()) for currents in seen]
        lit = {channel for channel, current_ma in seen[-1].items() if current_ma}
        if "dark?" in question:
            return not lit
        if "equally bright" in question:
            return not differ(*ma)
        if "dimmer" in question:
            return ma[0] > ma[1] > 0 and differ(*ma)
        if "never jump" in question:
            return all(ma) and not any(b > a and differ(a, b) for a, b in pairwise(ma))
        if "change at all" in question:
            return differ(min(ma), max(ma))
        if "no others" in question:
            return lit == set(re.findall(r"[A-Z]{3,}[0-9]", question))
        # On this board red is on pair A, green on B and blue on C.
        pair = {"Was it red?": "A", "Was it green?": "B", "Was it blue?": "C"}[question]
        return lit == {f"LED{pair}1", f"LED{pair}2"}


def verify(board, model=None):
    """Returns the cures, and the eyes."""
    (name,) = board.board.chips
    fitting = board.fitting(name)
    if model:
        fitting.model = model
        fitting._tell_model(board.loop.ns - 10**9)
    client, eyes = VirtualClient(VirtualBus(board)), Eyes(fitting)
    (chip,) = board.do(client.find, "chip", name)
    results = board.do(run_checks, Bench(client, chip, eyes))
    return [result.cure for result in results if result.cure], eyes


GOOD = {
    **{
        name: getattr(boards, name)
        for name in vars(boards)
        if name.startswith(("PANEL", "METER", "LCD", "STRIP", "KEYS", "STATUS"))
    },
    **{part: boards.one_pin(part, figures[0]) for part, figures in boards.SIBLINGS.items()},
    "capped": boards.METER + "max_current = 3",
    "described": boards.XY3000 + boards.one_pin("XY3000"),
    "no wrap": boards.XY3000.replace("true", "false") + boards.one_pin("XY3000"),
}


@pytest.mark.parametrize("config", GOOD.values(), ids=GOOD)
def test_a_good_chip_passes_in_about_two_minutes_within_max_current_and_is_put_back(rig, config):
    board = rig(config)
    led = next(iter(board.board.leds.values()))
    board.ask(led.spec.name, "set_level", 1)
    saved, start_s = dict(board.store), board.loop.time()
    cures, eyes = verify(board)
    assert cures == []
    assert board.loop.time() - start_s + 5 * eyes.questions < 120  # 5 s for each answer
    assert 0 < eyes.brightest_ma <= led.spec.levels_ma[-1] * 1.001
    board.wait(100)
    assert board.current_ma(led.spec.name) == pytest.approx(led.spec.levels_ma[1], abs=0.001)
    assert (board.store, led.holds) == (saved, {})
    assert board.fitting(led.chip.spec.name).model.violations == 0


@pytest.mark.parametrize(
    ("truth", "cure"),
    [
        ({"min_pulse_ns": 4000}, "pulse_us = 10"),
        ({"min_pulse_ns": 25_000}, "pulse_us = 40"),
        ({"setup_ns": 100_000}, "setup_us = 160"),
        ({"setup_ns": 600_000}, "setup_us = 1000"),
        ({"shutdown_ns": 3_000_000}, "shutdown_ms = 6"),
        ({"shutdown_ns": 20_000_000}, "shutdown_ms = 30"),
        ({"max_low_ns": 50_000}, "max_low_us = 20"),
        ({"wraps": False}, "wraps = false"),
        ({"wraps": False, "steps": tuple(range(32, 0, -1))}, "wraps = false"),
    ],
)
def test_it_names_the_one_key_that_cures_the_chip_and_that_key_does(rig, truth, cure):
    real = CAT3647._replace(**truth)
    (found,), _ = verify(rig(boards.METER), chips.from_description(real, 3740))
    assert found.startswith(f"`{cure}`")
    mine = boards.METER.replace("CAT3647", "MINE")
    part = '[part.MINE]\nlike = "CAT3647"\n'
    cured = f"{part}{mine}{cure}" if cure.startswith("pulse_us") else f"{part}{cure}\n{mine}"
    assert verify(rig(cured), chips.from_description(real, 3740))[0] == []


@pytest.mark.parametrize("count", [6, 16, 24, 31, 33, 64])
def test_a_ring_of_another_length(rig, count):
    real = CAT3647._replace(steps=tuple(range(count - 1, -1, -1)))
    cures, _ = verify(rig(boards.METER), chips.from_description(real, 3740))
    assert cures and all(cure.startswith("`steps =") for cure in cures)


def test_a_chip_that_ignores_pulses(rig):
    (cure,), _ = verify(
        rig(boards.METER), chips.from_description(CAT3647._replace(steps=(1,)), 3740)
    )
    assert "ignores pulses" in cure


@pytest.mark.parametrize(
    ("config", "swapped", "key"),
    [(boards.LCD, ("enm", "ens"), "`enm` and `ens`"), (boards.KEYS, ("ctr0", "ctr1"), "`ctr0`")],
)
def test_swapped_lines(rig, config, swapped, key):
    board = rig(config)
    pins = next(iter(board.wires.fittings.values()))._pins
    first, second = map(pins.index, swapped)
    pins[first], pins[second] = pins[second], pins[first]
    (cure,), _ = verify(board)
    assert key in cure


def test_a_cat3604a_too_slow_for_its_pwm(rig):
    class Sluggish(chips.Cat3604a):
        def currents_ma(self, time_ns):
            return {pin: ma if ma > 2 else 0 for pin, ma in super().currents_ma(time_ns).items()}

    assert verify(rig(boards.KEYS_HARD_PWM), Sluggish(23_700, 0))[0][0].startswith("`pwm_hz = 200`")


def test_a_resistor_that_is_not_switched_in(rig):
    (cure,), _ = verify(rig(boards.KEYS_SWITCHED), chips.Cat3604a(49_900, 0))
    assert "`rset_switch`" in cure


@pytest.mark.parametrize("wake_ms", [2, 9, 30])
def test_a_cat3626_that_wakes_late(rig, wake_ms):
    def cures(config):
        board = rig(config)
        board.wait(100)
        board.fitting("status").model.wake_ns = wake_ms * 1_000_000
        return verify(board)[0]

    (cure,) = cures(boards.STATUS)
    assert cure.startswith("`wake_ms = ") and cures(boards.STATUS + cure.split("`")[1]) == []


def test_a_cat3626_with_a_stuck_bit_is_judged_without_an_eye(rig):
    class Stuck(chips.Cat3626):
        def write(self, time_ns, register, value):
            super().write(time_ns, register, value & ~0x10)

    (cure,), eyes = verify(rig(boards.STATUS), Stuck())
    assert "does not keep what is written" in cure and eyes.questions == 0


def test_colours_in_the_wrong_order(rig):
    (cure,), _ = verify(rig(boards.STATUS + 'rgb = ["a", "c", "b"]'))
    assert "`rgb`" in cure


def test_a_pump_that_is_too_slow_for_regen_pwm(rig):
    class Starved(chips.Cat3626):
        def currents_ma(self, time_ns):
            return {pin: ma if ma > 2 else 0 for pin, ma in super().currents_ma(time_ns).items()}

    assert "`pwm_hz`" in verify(rig(boards.STATUS_RGB_PWM), Starved())[0][0]


def test_the_command_reports_a_failure(running):
    done = running.spawn("ledctl", "verify", "meter", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    report = done.communicate("what?\nn\n", 60)[0]
    assert done.returncode == 1
    assert "part: CAT3647" in report and "FAILED a low line darkens it" in report


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_however_it_is_interrupted_the_light_comes_back(running, number):
    running.bus.set("meter", "Level", 9)
    child = running.spawn("ledctl", "verify", "meter", stdin=subprocess.PIPE)
    child.stdin.write("y\n")
    child.stdin.flush()
    wait_until(lambda: running.bus.get("meter", "Level") == 31)
    child.send_signal(number)
    wait_until(lambda: running.bus.get("meter", "Level") == 9)
    assert running.bus.get("meter", "Source") == "setting"
