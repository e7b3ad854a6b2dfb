"""The real drivers and wires on models of Linux's PWM drivers. The lab has a real pwm-pca9685."""

import asyncio
from types import SimpleNamespace

import pytest

from ledctld.config.reader import ConfigReader
from ledctld.lights.board import Board
from ledctld.wires import pca9685
from ledctld.wires.linux import LinuxWires
from ledctld.wires.threads import Workers

from support.pwm_sysfs import Controller, Pca9685, PwmGpio, PwmPio, Rp1, Sysfs
from support.rig import LoopWorker, Store, spec_of

KINDS = {
    "fe20c000.pwm": Controller,
    "1f00098000.pwm": Rp1,
    "pwm_gpio@4": PwmGpio,
    "pwm_pio@1b": PwmPio,
    "99-0040": Pca9685,
}


def led(name, pin, hz=1000, keys=""):
    dims = f"pwm_hz = {hz}" if hz else ""
    return f'[chip.{name}]\npart = "PWM"\npin = "{pin}"\nfull_scale = 100\n{dims}\n{keys}\n'


def pair(hz):
    return led("a", "99-0040:0", hz, 'brightness = "25%"') + led(
        "b", "pwmchip0:5", hz, 'brightness = "50%"'
    )


@pytest.fixture
def sysfs(tmp_path, monkeypatch):
    monkeypatch.setattr(pca9685, "read_high_steps", lambda *_: None)
    return Sysfs(tmp_path, monkeypatch)


@pytest.fixture
def start(rig):
    """Starts a daemon's lights on the real wires, and on a virtual clock."""

    class VirtualWorkers(SimpleNamespace):
        def __call__(self, _):
            return LoopWorker()

        for_controller = __call__

    def start(config):
        board = rig("")
        wires = LinuxWires(VirtualWorkers(), fd_store=None)
        wires.now_ns = lambda: board.loop.ns
        board.board = Board(wires, board.store)
        board.reload(config)
        return board

    return start


def states(board):
    return [chip.state for chip in board.board.chips.values()]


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
    shortest_ns = {"pwm_gpio@4": 5000, "pwm_pio@1b": 300, "99-0040": 1e6 / 4096}.get(device, 100)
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
    "polarity": lambda controller: controller.write(0, "polarity", "inversed"),
    "duty_cycle": lambda controller: controller.write(0, "duty_cycle", 7),
    "period": lambda controller: controller.write(0, "period", 2_000_000),
    "enable": lambda controller: controller.write(0, "enable", 0),
    "unexported": lambda controller: controller.unexport(0),
    "was unexported": lambda controller: (controller.unexport(0), controller.export(0)),
}


@pytest.mark.parametrize(("keys", "high"), [('brightness = "5%"', 0.05), ("active_low = true", 1)])
@pytest.mark.parametrize("cause", MEDDLING)
def test_another_programs_change_is_mended(sysfs, start, caplog, cause, keys, high):
    controller = sysfs.add(Controller, "fe20c000.pwm")
    board = start(led("a", "fe20c000.pwm:0", keys=keys))
    MEDDLING[cause](controller)
    assert controller.high[0] != pytest.approx(high, rel=0.02)
    board.wait(5000)
    assert controller.high[0] == pytest.approx(high, rel=0.02)
    assert (states(board), board.board.chips["a"].counters["repairs"]) == (["ok"], 1)
    assert [cause in record.message for record in caplog.records] == [True]


def test_outputs_that_share_a_period_work_through_a_start_a_reload_and_a_restart(sysfs, start):
    controller = sysfs.add(Pca9685, "99-0040")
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
    config = led("a", "99-0040:0", 1000, 'brightness = "25%"') + led("b", "pwmchip0:1", hz)
    board = start(config)
    board.wait(20_000)
    assert (states(board), controller.history) == (["ok", "fault"], [(0, 0.25)])
    assert cause in board.board.chips["b"].error and cause in spec_of(config).warnings[0]


def test_an_output_that_another_program_has_lit_keeps_its_period(sysfs, start):
    controller = sysfs.add(Pca9685, "99-0040")
    controller.export(9)
    controller.write(9, "duty_cycle", 1_000_000)
    board = start(led("a", "99-0040:0"))
    assert "another program uses it" in board.board.chips["a"].error
    assert (controller.prescale, len(controller.history)) == (30, 1)


def test_a_name_that_is_a_gpio_expanders_stays_a_line(sysfs, tmp_path):
    (tmp_path / "i2c/1-0074").mkdir(parents=True)
    (tmp_path / "i2c/1-0074/name").write_text("pca9539\n")
    config = led("a", "1-0020:0") + led("b", "1-0074:0") + led("c", "1-0040:0", hz=0)
    chips = spec_of(config + led("d", "1-0040:1") + led("e", "pwm_gpio@4:0", hz=0)).chips
    assert [name for name, chip in chips.items() if chip.pwm_pins] == ["d", "e"]


def test_a_controller_that_comes_late_outdates_the_config_only_if_its_kind_is_news(sysfs, tmp_path):
    (tmp_path / "a.toml").write_text(led("a", "pwmchip0:0") + led("b", "pwmchip1:0"))
    reader = ConfigReader(str(tmp_path / "a.toml"))
    reader.load()
    sysfs.add(Controller, "fe20c000.pwm")
    assert not reader.is_outdated
    sysfs.add(Pca9685, "99-0040")
    assert reader.is_outdated


def test_a_stuck_bus_delays_no_chip_on_another_controller(sysfs):
    slow, prompt = sysfs.add(Pca9685, "99-0040"), sysfs.add(Controller, "fe20c000.pwm")

    async def scenario():
        board = Board(LinuxWires(Workers(), fd_store=None), Store())
        await board.apply(spec_of(led("a", "pwmchip0:0") + led("b", "pwmchip1:0")))
        while any(chip.state != "ok" for chip in board.chips.values()):
            await asyncio.sleep(0.01)
        slow.is_free.clear()
        stuck = board.leds["a"].set_brightness(0.5)
        await board.leds["b"].set_brightness(0.5)
        assert (prompt.high[0], stuck.done()) == (0.5, False)
        slow.is_free.set()
        await stuck
        await board.stop(False)

    asyncio.run(asyncio.wait_for(scenario(), 60))
