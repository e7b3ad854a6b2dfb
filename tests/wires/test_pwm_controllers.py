"""The real drivers and wires on models of Linux's PWM drivers. The lab has a real pwm-pca9685."""

import asyncio
import errno
import time
from types import SimpleNamespace

import pytest

from ledctld.lights.board import Board
from ledctld.vocabulary.errors import UnavailableError
from ledctld.wires import pwm_controllers
from ledctld.wires.linux import LinuxWires
from ledctld.wires.threads import Workers

from support.pwm_sysfs import (
    Controller,
    EarlyPca9685,
    Pca9685,
    PwmGpio,
    PwmPio,
    RewrittenPca9685,
    Rp1,
    Sysfs,
    Tegra,
)
from support.rig import Store, VirtualWorkers, spec_of

KINDS = {
    "fe20c000.pwm": Controller,
    "1f00098000.pwm": Rp1,
    "pwm_gpio@4": PwmGpio,
    "pwm_pio@1b": PwmPio,
    "3280000.pwm": Tegra,
    "99-0040": Pca9685,
    "98-0040": RewrittenPca9685,
}
PCA9685_DRIVERS = pytest.mark.parametrize("driver", [EarlyPca9685, Pca9685, RewrittenPca9685])
CAN_INVERT = [device for device in KINDS if "-" not in device and KINDS[device] != Tegra]


def led(name, pin, hz=1000, keys=""):
    dims = f"pwm_hz = {hz}" if hz else ""
    return f'[chip.{name}]\npart = "PWM"\npin = "{pin}"\nfull_scale = 100\n{dims}\n{keys}\n'


def pair(hz):
    return led("a", "99-0040:0", hz, 'brightness = "25%"') + led(
        "b", "pwmchip0:5", hz, 'brightness = "50%"'
    )


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    return Sysfs(tmp_path, monkeypatch)


@pytest.fixture
def start(rig, sysfs):
    """Starts a daemon's lights on the real wires, and on a virtual clock."""

    def start(config):
        board = rig("")
        wires = LinuxWires(VirtualWorkers(), SimpleNamespace(take_lines=lambda _: None))
        wires.now_ns = lambda: board.loop.ns
        sysfs.use_clock(wires.now_ns)
        board.board = Board(wires, board.store)
        board.reload(config)
        return board

    return start


def states(board):
    return [chip.state for chip in board.board.chips.values()]


async def until_all_are_ok(board):
    while any(chip.state != "ok" for chip in board.chips.values()):
        await asyncio.sleep(0.01)


@pytest.mark.parametrize("by_number", [False, True])
@pytest.mark.parametrize("device", KINDS)
def test_the_pin_makes_each_level_that_is_offered(sysfs, start, device, by_number):
    controller = sysfs.add(KINDS[device], device)
    board = start(led("a", f"{'pwmchip0' if by_number else device}:0"))
    levels_ma = board.board.leds["a"].spec.levels_ma
    for level, current_ma in enumerate(levels_ma):
        board.ask("a", "set_level", level)
        assert controller.high[0] * 100 == pytest.approx(current_ma, rel=1e-4)
    assert len(controller.history) == len(levels_ma) - 1 > 250
    shortest_ns = {
        "pwm_gpio@4": 5000,
        "pwm_pio@1b": 300,
    }.get(device, 100)
    if "-" in device:
        shortest_ns = 1e6 / 4096
    assert levels_ma[1] * 1e4 == pytest.approx(shortest_ns)


@pytest.mark.parametrize("device", KINDS)
def test_active_low_is_steadily_high_when_off_and_a_restart_moves_nothing(sysfs, start, device):
    controller = sysfs.add(KINDS[device], device)
    config = led("a", f"{device}:0", keys="active_low = true")
    board = start(config)
    assert controller.high[0] == 1
    board.ask("a", "change", "25%", 0)
    assert controller.high[0] == pytest.approx(0.75, abs=0.002)
    before = list(controller.history)
    start(config + 'brightness = "25%"').wait(20_000)
    assert controller.history == before


def test_an_upgrade_keeps_the_polarity_that_it_finds_until_the_next_change(sysfs, start):
    controller = sysfs.add(Rp1, "1f00098000.pwm")
    controller.export(0)
    for name, value in {"period": 1_000_000, "duty_cycle": 750_000, "enable": 1}.items():
        controller.write(0, name, value)
    board = start(led("a", "pwmchip0:0", keys='active_low = true\nbrightness = "25%"'))
    board.wait(20_000)
    assert len(controller.history) == 1
    board.ask("a", "change", "off", 0)
    assert controller.high[0] == 1


MEDDLING = {
    "polarity": lambda controller: controller.write(
        0, "polarity", "normal" if controller.cached[0]["polarity"] == "inversed" else "inversed"
    ),
    "duty_cycle": lambda controller: controller.write(0, "duty_cycle", 700_000),
    "period": lambda controller: controller.write(0, "period", 2_000_000),
    "enable": lambda controller: controller.write(0, "enable", 0),
    "unexported": lambda controller: controller.unexport(0),
    "was unexported": lambda controller: (controller.unexport(0), controller.export(0)),
}


@pytest.mark.parametrize(("keys", "high"), [("", 0.25), ("active_low = true", 0.75)])
@pytest.mark.parametrize("cause", MEDDLING)
def test_another_programs_change_is_repaired(sysfs, start, caplog, cause, keys, high):
    controller = sysfs.add(Controller, "fe20c000.pwm")
    board = start(led("a", "fe20c000.pwm:0", keys=f'{keys}\nbrightness = "25%"'))
    MEDDLING[cause](controller)
    assert controller.high[0] != pytest.approx(high, rel=0.02)
    board.wait(5000)
    assert controller.high[0] == pytest.approx(high, rel=0.02)
    assert (states(board), board.board.chips["a"].counters["repairs"]) == (["ok"], 1)
    assert [cause in record.message for record in caplog.records] == [True]


@pytest.mark.parametrize("active_low", ["false", "true"])
@pytest.mark.parametrize("device", CAN_INVERT)
def test_a_new_frequency_never_passes_through_more_light(sysfs, start, device, active_low):
    controller = sysfs.add(KINDS[device], device)
    keys = f'max_current = 20\nactive_low = {active_low}\nbrightness = "max"'
    board = start(led("a", f"{device}:0", 200, keys))
    for hz in (1000, 300, 20_000, 50, 200):
        board.ask("a", "change", "50%", 0)
        board.ask("a", "change", "max", 0)  # so that pwm-pio has duties in its FIFO
        controller.history.clear()
        board.reload(led("a", f"{device}:0", hz, keys))
        board.wait(1000)
        highs = [high for _, high in controller.history] + controller.high[:1]
        lit = [1 - high if active_low == "true" else high for high in highs]
        assert max(lit) < 0.2005 and lit[-1] == pytest.approx(0.2, abs=0.006), hz
        assert controller.cached[0]["period"] == round(1e9 / hz)


@pytest.mark.parametrize("device", KINDS)
def test_a_resync_keeps_a_dark_active_low_led_dark(sysfs, start, device):
    controller = sysfs.add(KINDS[device], device)
    board = start(led("a", f"{device}:0", keys="active_low = true"))
    controller.history.clear()
    board.do(board.board.chips["a"].resync, lambda _: None)
    board.wait(1000)
    assert board.board.chips["a"].counters["resyncs"] == 1
    assert (controller.high[0], controller.history) == (1, [])


@PCA9685_DRIVERS
@pytest.mark.parametrize("hz", [50, 500, 700, 1526])
def test_a_pca9685_makes_every_level_under_each_of_its_drivers(sysfs, start, driver, hz):
    controller = sysfs.add(driver, "99-0040")
    board = start(pair(hz))
    for level, current_ma in list(enumerate(board.board.leds["a"].spec.levels_ma))[::7]:
        board.ask("a", "set_level", level)
        assert controller.high[0] * 100 == pytest.approx(current_ma)
    assert (controller.prescale, controller.high[5]) == (round(25e6 / 4096 / hz) - 1, 0.5)


@PCA9685_DRIVERS
@pytest.mark.parametrize(
    ("error", "state"),
    [(errno.EOPNOTSUPP, "ok"), (errno.EACCES, "ok"), (errno.EREMOTEIO, "missing")],
)
def test_only_a_chip_that_does_not_answer_fails_the_read_back(sysfs, start, driver, error, state):
    controller = sysfs.add(driver, "99-0040")
    controller.read_error = error
    board = start(pair(700))
    board.wait(10_000)
    assert states(board) == [state, state]
    assert controller.high[0] == (0.25 if state == "ok" else 0)


def test_an_upgrade_takes_over_a_period_that_the_pca9685_had_to_round(sysfs, start):
    controller = sysfs.add(Pca9685, "99-0040")
    for output, duty_cycle in ((0, 357_142), (5, 714_285)):  # as 0.4.0 wrote them for 700 Hz
        controller.export(output)
        for name, value in {"period": 1_428_571, "duty_cycle": duty_cycle}.items():
            controller.write(output, name, value)
    controller.history.clear()
    board = start(pair(700))
    board.wait(10_000)
    assert (states(board), controller.history) == (["ok", "ok"], [])
    board.ask("a", "change", "50%", 0)
    assert {output for output, _ in controller.history} == {0} and controller.high[0] == 0.5


def test_an_upgrade_leaves_a_steady_output_at_the_period_that_it_has(sysfs, start):
    controller = sysfs.add(RewrittenPca9685, "99-0040")
    controller.export(0)
    for name in ("period", "duty_cycle"):  # this driver rounded 0.4.0's 700 Hz up to 763 Hz
        controller.write(0, name, 1_428_571)
    board = start(led("a", "99-0040:0", 700, 'brightness = "max"'))
    board.wait(10_000)
    assert (states(board), controller.prescale, controller.high[0]) == (["ok"], 7, 1)
    board.ask("a", "change", "50%", 0)
    assert (controller.prescale, controller.high[0]) == (8, 0.5)


@PCA9685_DRIVERS
def test_outputs_that_share_a_period_work_through_a_start_a_reload_and_a_restart(
    sysfs, start, driver
):
    controller = sysfs.add(driver, "99-0040")
    controller.export(9)  # dark, but it counts as enabled
    switch = led("c", "pwmchip0:7", hz=0, keys='brightness = "max"')

    def expect(board, prescale):
        board.wait(20_000)
        assert (states(board), controller.prescale) == (["ok"] * 3, prescale)
        assert [controller.high[n] for n in (0, 5, 7)] == pytest.approx([0.25, 0.5, 1])
        assert not any(chip.counters["repairs"] for chip in board.board.chips.values())

    expect(board := start(switch + pair(500)), 11)
    board.reload(switch + pair(100))
    expect(board, 60)
    board.do(board.board.stop, True)
    expect(start(switch + pair(1500)), 3)


@pytest.mark.parametrize(
    ("hz", "cause"), [(200, "share one frequency, and chip a has"), (2000, "up to 1526 Hz")]
)
def test_a_frequency_that_it_cannot_make_is_refused_for_that_chip(sysfs, start, hz, cause):
    controller = sysfs.add(Pca9685, "99-0040")
    config = led("a", "99-0040:0", 1000, 'brightness = "25%"') + led("b", "99-0040:1", hz)
    board = start(config)
    board.wait(20_000)
    assert (states(board), controller.history) == (["ok", "fault"], [(0, 0.25)])
    assert cause in board.board.chips["b"].error and cause in spec_of(config).warnings[0]


@PCA9685_DRIVERS
@pytest.mark.parametrize("duty_cycle", [1_000_000, 31 * 163_840])
def test_an_output_that_another_program_has_lit_keeps_its_period(sysfs, start, driver, duty_cycle):
    controller = sysfs.add(driver, "99-0040")
    controller.export(9)
    controller.write(9, "duty_cycle", duty_cycle)
    board = start(led("a", "99-0040:0", keys='brightness = "25%"'))
    assert "share one period" in board.board.chips["a"].error
    assert (controller.prescale, len(controller.history)) == (30, 1)


def light(controller, output, keys):
    return 1 - controller.high[output] if "active_low" in keys else controller.high[output]


BOTH_DRIVERS = pytest.mark.parametrize("driver", [Pca9685, RewrittenPca9685])
POLARITIES = pytest.mark.parametrize("keys", ["", "active_low = true\n"])


@BOTH_DRIVERS
@POLARITIES
@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("before", ["off", "max", "60%"])
def test_a_new_frequency_applies_whatever_the_led_showed(
    sysfs, start, driver, keys, restarts, before
):
    controller = sysfs.add(driver, "99-0040")
    keys += f'brightness = "{before}"'
    board = start(led("a", "99-0040:0", 200, keys))
    controller.history.clear()
    if restarts:
        board.do(board.board.stop, True)
        board = start(led("a", "99-0040:0", 1000, keys))
    else:
        board.reload(led("a", "99-0040:0", 1000, keys))
    assert before == "60%" or controller.history == []
    board.ask("a", "change", "30%", 0)
    board.wait(10_000)
    assert (controller.prescale, states(board)) == (5, ["ok"])
    assert light(controller, 0, keys) == pytest.approx(0.3, abs=0.001)


@BOTH_DRIVERS
@POLARITIES
def test_a_frequency_that_is_too_high_darkens_all_colours_of_a_lit_led(sysfs, start, driver, keys):
    def config(hz):
        pins = 'rgb = ["99-0040:0", "99-0040:1", "99-0040:2"]'
        return led("a", "", hz, f'{keys}brightness = "50%"').replace('pin = ""', pins)

    controller = sysfs.add(driver, "99-0040")
    board = start(config(1000))
    board.do(board.board.stop, True)
    board = start(config(2000))
    assert [light(controller, output, keys) for output in range(3)] == [0, 0, 0]
    controller.history.clear()
    board.wait(20_000)
    assert "up to 1526 Hz" in board.board.chips["a"].error and controller.history == []


@BOTH_DRIVERS
@pytest.mark.parametrize("read_error", [None, errno.EACCES])
@pytest.mark.parametrize(("hz", "held_units"), [(200, 6), (1000, 31)])
@pytest.mark.parametrize("before", ["off", "max"])
def test_a_period_that_a_kernel_driver_holds_never_gives_more_than_the_cap(
    sysfs, start, driver, read_error, hz, held_units, before
):
    controller = sysfs.add(driver, "99-0040")
    controller.hold_in_kernel(9, held_units * 163_840, 0)
    controller.read_error = read_error
    board = start(led("a", "99-0040:0", hz, f'max_current = 30\nbrightness = "{before}"'))
    with pytest.raises(
        UnavailableError, match=f"share one period.* {25e6 / 4096 / held_units:.0f}"
    ):
        board.ask("a", "change", "max", 0)
    board.wait(20_000)
    assert controller.history == []
    controller.exported.remove(9)
    board.wait(6000)
    board.ask("a", "change", "max", 0)
    assert 0.29 < controller.high[0] <= 0.3 and len(controller.history) == 1
    assert controller.prescale == round(25e6 / 4096 / hz) - 1


@BOTH_DRIVERS
def test_retries_for_a_held_period_flash_no_active_low_led(sysfs, start, driver):
    controller = sysfs.add(driver, "99-0040")
    controller.hold_in_kernel(9, 6 * 163_840, 0)
    config = led("a", "99-0040:0", 200, 'active_low = true\nbrightness = "30%"')
    board = start(config)
    board.wait(20_000)
    assert (states(board), controller.history) == (["fault"], [(0, 1)])
    controller.exported.remove(9)
    board.reload(config)
    board.wait(6000)
    assert (states(board), controller.prescale) == (["ok"], 30)


@BOTH_DRIVERS
@pytest.mark.parametrize("brightness", ["off", "50%"])
def test_a_removed_active_low_led_stays_dark_and_locks_no_period(sysfs, start, driver, brightness):
    def kept(hz):
        return led("a", "99-0040:0", hz, 'brightness = "25%"')

    controller = sysfs.add(driver, "99-0040")
    removed = led("b", "99-0040:1", 200, f'active_low = true\nbrightness = "{brightness}"')
    board = start(kept(200) + removed)
    board.reload(kept(200))
    board.do(board.board.stop, True)
    board = start(kept(200))
    for hz, prescale in ((1000, 5), (100, 60)):
        board.reload(kept(hz))
        assert (states(board), controller.prescale) == (["ok"], prescale)
        assert controller.high[:2] == [0.25, 1]
        board.do(board.board.stop, True)
        board = start(kept(hz))


@PCA9685_DRIVERS
@pytest.mark.parametrize(("keys", "on"), [("", 1), ("active_low = true", 0)])
def test_an_output_without_pwm_hz_switches_on_and_off(sysfs, start, driver, keys, on):
    controller = sysfs.add(driver, "99-0040")
    switch = led("c", "99-0040:7", hz=0, keys=keys)
    board = start(switch + pair(700))
    assert controller.high[7] == 1 - on
    board.ask("c", "change", "max", 0)
    board.reload(switch + pair(100))
    board.wait(10_000)
    assert (controller.high[7], states(board)) == (on, ["ok"] * 3)

    board.do(board.board.stop, True)
    controller.history.clear()
    board = start(f'{switch}brightness = "max"\n{pair(100)}')
    board.wait(10_000)
    assert controller.history == []

    controller.write(7, "duty_cycle", 1_000_000)
    board.wait(5000)
    assert (controller.high[7], board.board.chips["c"].counters["repairs"]) == (on, 1)
    controller.read_error = errno.EREMOTEIO
    board.wait(30_000)
    assert states(board) == ["missing"] * 3
    controller.read_error = None
    board.wait(10_000)
    board.ask("c", "change", "off", 0)
    assert (controller.high[7], states(board)) == (1 - on, ["ok"] * 3)


@PCA9685_DRIVERS
def test_a_change_that_is_found_during_a_request_is_repaired_and_is_no_fault(sysfs, start, driver):
    controller = sysfs.add(driver, "99-0040")
    pins = 'rgb = ["99-0040:0", "99-0040:1", "99-0040:2"]\nen = "99-0040:3"'
    board = start(led("c", "", hz=0).replace('pin = ""', pins))
    board.ask("c", "change", "max red", 0)
    controller.write(3, "duty_cycle", 500_000)  # the next request has no need to write this one
    board.ask("c", "change", "max blue", 0)
    assert (controller.high[:4], states(board)) == ([0, 0, 1, 1], ["ok"])
    assert board.board.chips["c"].counters["repairs"] == 1


def test_a_name_that_is_a_gpio_expanders_stays_a_line(sysfs, tmp_path):
    (tmp_path / "i2c/1-0074").mkdir(parents=True)
    (tmp_path / "i2c/1-0074/name").write_text("pca9539\n")
    config = led("a", "1-0020:0") + led("b", "1-0074:0") + led("c", "1-0040:0", hz=0)
    spec = spec_of(config + led("d", "1-0040:1") + led("e", "pwm_gpio@4:0", hz=0))
    chips = pwm_controllers.identify_pins(spec).chips
    assert [name for name, chip in chips.items() if chip.pwm_pins] == ["d", "e"]


def test_a_controller_that_comes_late_gets_the_levels_that_it_can_make(sysfs, start):
    board = start(led("a", "pwmchip0:0", keys='brightness = "25%"'))
    controller = sysfs.add(Pca9685, "99-0040")
    board.wait(6000)
    assert (states(board), controller.high[0]) == (["ok"], 0.25)
    board.ask("a", "set_level", 1)
    assert controller.high[0] == 1 / 4096 == board.board.leds["a"].spec.levels_ma[1] / 100


def test_a_stuck_bus_delays_no_chip_on_another_controller(sysfs):
    slow, prompt = sysfs.add(Pca9685, "99-0040"), sysfs.add(Controller, "fe20c000.pwm")

    async def scenario():
        board = Board(LinuxWires(Workers(), fd_store=None), Store())
        await board.apply(spec_of(led("a", "pwmchip0:0") + led("b", "pwmchip1:0")))
        await until_all_are_ok(board)
        slow.is_free.clear()
        stuck = board.leds["a"].set_brightness(0.5)
        await board.leds["b"].set_brightness(0.5)
        assert (prompt.high[0], stuck.done()) == (0.5, False)
        slow.is_free.set()
        await stuck
        await board.stop(False)

    asyncio.run(asyncio.wait_for(scenario(), 60))


@PCA9685_DRIVERS
def test_a_new_period_disturbs_no_led_that_another_thread_drives(sysfs, caplog, driver):
    """A colour LED on two PCA9685s runs on the thread of the first, and changes both periods."""
    sysfs.add(driver, "98-0040")
    second = sysfs.add(driver, "99-0040")
    switch = led("switch", "99-0040:7", hz=0, keys='brightness = "max"')
    pins = 'rgb = ["98-0040:0", "98-0040:1", "99-0040:0"]'
    colour = led("colour", "", 700).replace('pin = ""', pins)

    async def scenario():
        board = Board(LinuxWires(Workers(), SimpleNamespace(take_lines=lambda _: None)), Store())
        await board.apply(spec_of(switch))
        await until_all_are_ok(board)

        def unexport_and_check(output, unexport=second.unexport):
            unexport(output)
            board.chips["switch"].check()
            time.sleep(0.1)  # lets the switch's thread look while its output is gone, if it can

        second.unexport = unexport_and_check
        await board.apply(spec_of(switch + colour))
        await until_all_are_ok(board)
        assert (second.prescale, second.high[7]) == (8, 1)
        await board.leds["switch"].set_brightness(0)  # this comes after the check
        assert (second.high[7], board.chips["switch"].counters["repairs"]) == (0, 0)
        await board.stop(False)

    asyncio.run(asyncio.wait_for(scenario(), 60))
    assert "another program" not in caplog.text
