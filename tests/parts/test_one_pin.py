"""An LED or a backlight on one pin."""

from contextlib import nullcontext
from itertools import pairwise
from types import SimpleNamespace

import pytest

from ledctld.vocabulary.errors import ConfigError
from ledctld.wires import gpio, pwm_controllers
from ledctld.wires.pin_checks import advice

from support import boards, judge
from support.rig import spec_of

DIMMED = [boards.PIN_SOFT, boards.PIN_SOFT_LOW, boards.PIN_HARD, boards.PIN_HARD_LOW]


@pytest.mark.parametrize("config", DIMMED)
@pytest.mark.parametrize(("value", "share"), [("50%", 0.5), ("1mA", 0.05), ("0.5%", 0.005)])
def test_the_pin_has_the_duty(rig, config, value, share):
    board = rig(config)
    board.ask("led", "change", value, 0)
    board.sim_chip("led").edges.clear()
    board.wait(100)
    board.sim_chip("led").catch_up()
    phases = [(ns, bits != ("active_low" in config)) for ns, bits in board.sim_chip("led").edges]
    assert judge.duty(phases) == pytest.approx(share, rel=0.02)
    assert judge.duty(phases) * 20 == pytest.approx(board.reported_ma("led"))


@pytest.mark.parametrize("config", [boards.PIN, boards.PIN_LOW, *DIMMED])
@pytest.mark.parametrize(("value", "high"), [("max", True), ("off", False)])
def test_fully_on_and_off_rest_also_through_a_reload_and_a_restart(rig, config, value, high):
    board = rig(config)
    for step in ("50%", value):
        board.ask("led", "change", step, 0)
    before = board.traffic()
    board.reload(config + "gamma = 2")
    board.do(board.board.stop, True)
    board.wait(100)
    assert (board.sim_chip("led").bits, board.traffic()) == (
        high != ("active_low" in config),
        before,
    )


@pytest.mark.parametrize(
    ("config", "current_ma"), [(boards.PIN_SOFT_LOW, 0), (boards.PIN_HARD, 10)]
)
def test_in_a_restart_software_pwm_is_dark_and_hardware_pwm_goes_on(rig, config, current_ma):
    board = rig(config + 'brightness = "50%"')
    board.do(board.board.stop, True)
    board.wait(100)
    assert board.current_ma("led") == board.reported_ma("led") == current_ma


def test_an_active_low_line_stays_held_after_a_stop(rig):
    board = rig(boards.PIN_LOW + 'brightness = "max"')
    board.do(board.board.stop, False)
    assert board.board.chips["led"].left_driven and board.current_ma("led") == 0


@pytest.mark.parametrize(
    ("pin", "hz", "shortest_ns", "dimmest"),
    [
        ("18", 400, 5000, 0.002),
        ("18", 2000, 5000, 0.01),
        ("pwmchip0:0", 1000, 100, 0.0001),
        ("pwmchip0:0", 25_000, 100, 0.0025),
    ],
)
def test_the_dim_end_is_fine_and_the_pin_can_make_each_level(pin, hz, shortest_ns, dimmest):
    chip = spec_of(boards.PIN.replace("GPIO18", pin) + f"pwm_hz = {hz}").chips["led"]
    period_ns = 1e9 / hz
    lit_ns = [round(ma / 20 * period_ns, 3) for ma in chip.leds[0].levels_ma[1:]]
    assert lit_ns[0] == pytest.approx(dimmest * period_ns)
    assert all(ns % 100 == 0 and shortest_ns <= ns <= period_ns - shortest_ns for ns in lit_ns[:-1])
    assert all(0 < b - a <= max(0.021 * a, 100) + 100 for a, b in pairwise(lit_ns))


def test_a_slow_fade_to_dark_ends_in_small_steps(rig):
    board = rig(boards.PIN_SOFT + 'gamma = 2.2\nbrightness = "max"')
    board.ask("led", "fade", 0.0, 10_000)
    board.wait(8000)
    shown_ma = []
    for _ in range(420):
        board.wait(5)
        wave = board.sim_chip("led").waveforms.get(1)
        shown_ma.append(wave.phases[0][1] / 125_000 if wave else 0)
    *lit, last = dict.fromkeys(shown_ma)
    # At its end, the curve itself sinks by 8% in each frame of 20 ms; a level is 2% more.
    assert (lit[-1], last) == (0.04, 0) and all(a / b < 1.11 for a, b in pairwise(lit))


@pytest.mark.parametrize(
    ("config", "key", "cure"),
    [
        (boards.PIN.replace("20mA", "0mA"), "full_scale", "valid: 0.1 to"),
        (boards.PIN.replace("pin =", "pins ="), "pins", 'did you mean "pin"'),
        (boards.PIN.replace("pin =", "# ="), "pin", 'add pin = "GPIO18"'),
        (boards.PIN.replace("GPIO18", "high"), "pin", "write a line"),
        (boards.PIN + "pwm_hz = 20000", "pwm_hz", "hardware output"),
        (boards.PIN + "max_current = 5", "max_current", "add pwm_hz"),
        (boards.PIN_SOFT + "max_current = 25", "max_current", "to 20 mA"),
        (boards.PIN + "active_low = 2", "active_low", "true, false"),
        (boards.PANEL.replace("17", "18") + boards.PIN, "pin", "already used by chip.panel"),
    ],
)
def test_refusal(config, key, cure):
    with pytest.raises(ConfigError) as refusal:
        spec_of(config)
    assert f"chip.led.{key}: " in str(refusal.value) and cure in str(refusal.value)


def test_a_released_config_that_describes_a_part_of_this_name_still_opens():
    board = spec_of('[part.pwm]\nlike = "AW9364"\n' + boards.one_pin("PWM"))
    assert len(board.chips["x"].leds[0].levels_ma) == 17


@pytest.mark.parametrize(
    ("label", "pin", "words"),
    [
        ("pinctrl-bcm2711", "18", ("pin=18,func=2`", '"fe20c000.pwm:0"')),
        ("pinctrl-bcm2835", "13", ("pin=13,func=4`", '"3f20c000.pwm:1"')),
        ("pinctrl-rp1", "18", ("pin=18,func=2`", '"1f00098000.pwm:2"')),
        ("pinctrl-rp1", "17", ("put it on GPIO18", '"1f00098000.pwm:2"')),
        ("pinctrl-rp1", "fe20c000.pwm:0", ("has no", "pin=12,func=4`", '"1f00098000.pwm:0"')),
    ],
)
def test_the_doctor_names_the_overlay_for_this_pi_and_pin(monkeypatch, label, pin, words):
    (text,) = advised(monkeypatch, label, boards.PIN_SOFT.replace("GPIO18", pin))
    assert all(word in text for word in words), text


def advised(monkeypatch, label, config):
    present = SimpleNamespace(
        pi_controller=lambda: "/dev/gpiochip99",
        label=lambda line: label,
        on_a_pi=lambda line: True,
        find=lambda ref: gpio.Line("/dev/gpiochip99", int(ref.name.removeprefix("GPIO"))),
    )
    monkeypatch.setattr(pwm_controllers, "ROOT", "/nonexistent")
    monkeypatch.setattr(gpio, "controllers", lambda: nullcontext(present))
    return [finding.text for finding in advice.advise(list(spec_of(config).chips.values()))]


def test_the_doctor_gives_two_leds_one_overlay_and_a_third_pwm_gpio(monkeypatch):
    config = "".join(
        boards.PIN_SOFT.replace("led", f"led{n}").replace("18", str(n)) for n in (17, 12, 26)
    )
    moved, stays, third = advised(monkeypatch, "pinctrl-bcm2711", config)
    overlay = "`dtoverlay=pwm-2chan,pin=12,func=4,pin2=19,func2=2`"
    assert overlay in moved and "on GPIO19" in moved and '"fe20c000.pwm:1"' in moved
    assert overlay in stays and "put it" not in stays and '"fe20c000.pwm:0"' in stays
    assert "`dtoverlay=pwm-gpio,gpio=26`" in third and '"pwm_gpio@1a:0"' in third


@pytest.mark.parametrize(
    "config",
    [
        boards.PIN_SOFT_LOW.replace("18", "5"),
        boards.PIN_SOFT.replace("GPIO18", "pwm_gpio@4:0"),
        boards.PIN_SOFT.replace("GPIO18", "1-0040:0"),
    ],
)
def test_the_doctor_advises_the_socs_pwm_only_where_it_would_help(monkeypatch, config):
    assert advised(monkeypatch, "pinctrl-bcm2711", config) == []


def test_the_commands_and_the_trace(world):
    trace = world.folder / "trace.vcd"
    world.start(boards.PIN_SOFT, "--trace", trace)
    assert world.ledctl("test", "--step", "1ms") == "led: LED1 at 20 mA\n"
    world.ledctl("set", "led", "5mA")
    assert world.ledctl("get", "led") == "25%\n"
    checked = world.run("ledctld", "--check", "--config", world.config).stdout
    assert "0, then 0.04 to 20" in checked
    world.stop()
    assert "led.pin" in trace.read_text() and trace.read_text().count("1s0") > 10


@pytest.mark.parametrize(("config", "lit_bit"), [(boards.PIN, 1), (boards.PIN_LOW, 0)])
def test_a_new_driver_goes_by_the_level_at_which_it_finds_the_line(rig, config, lit_bit):
    board = rig(config + 'brightness = "max"')
    assert board.sim_chip("led").bits == lit_bit
    board.reload(config)  # the default is dark, and the line is still lit
    board.wait(100)
    assert board.sim_chip("led").bits != lit_bit
