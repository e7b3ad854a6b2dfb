"""An LED or a backlight on one pin, on the wires."""

import os
import signal
import time

import pytest

from support import boards, machine
from support.client import wait_until
from support.judge import duty, keys_lit
from support.short_run import repeat

PWM = {"lab": "lab.pwm", "pi4": "fe20c000.pwm", "pi5": "1f00098000.pwm"}[machine.MODEL]
HARD_LOW = boards.PIN_HARD_LOW.replace("pwmchip0", PWM)


def phases(lab, lit_while=1, line=18):
    bits = [(event[0], event[2] >> line & 1 == lit_while) for event in lab.judge.since("G")]
    return [
        now for now, before in zip(bits, [(0, None), *bits], strict=False) if now[1] != before[1]
    ]


@pytest.mark.parametrize(
    ("config", "lit_while"),
    [(boards.PIN_SOFT, 1), pytest.param(boards.PIN_SOFT_LOW, 0, marks=repeat)],
)
def test_software_pwm_makes_each_level_that_it_offers(lab, config, lit_while):
    lab.start(config)
    levels_ma = lab.bus.get("led", "Levels")
    for level in [1, 20, 40, 60, 80, 95, 100, 115, 120, 150, 250, 300, len(levels_ma) - 2]:
        lab.light({"led": level})
        time.sleep(0.1)
        measured, wanted = duty(phases(lab, lit_while)), levels_ma[level] / 20
        assert measured == pytest.approx(wanted, rel=0.1), level
        assert measured == pytest.approx(wanted, abs=0.002), level


@repeat
def test_software_pwm_disturbs_no_train(lab):
    lab.start(boards.METER + boards.PIN + "pwm_hz = 2000")
    for n in range(300):
        if n % 100 == 0:
            lab.bus.set("led", "Level", 1 + n // 2)
        lab.bus.set("meter", "Level", n % 31 + 1)
    lab.expect({"meter": 21})
    assert lab.judge.violations() == {} and lab.bus.chip("meter", "Counters")["overruns"] == 0


def test_active_low_is_dark_from_the_claim_and_a_restart_moves_no_steady_pin(lab):
    lab.judge.forget()
    machine.write(machine.CONFIG, boards.PIN_LOW + HARD_LOW.replace("chip.led", "chip.screen"))
    machine.systemctl("start")
    ((taken_ns, *_),), ((dark_ns, is_lit),) = lab.judge.since("T"), phases(lab, lit_while=0)
    assert not is_lit and dark_ns - taken_ns < 10_000
    wait_until(lambda: lab.bus.chip("screen", "State") == "ok")
    assert lab.judge.since("P")[-1][2:] == (1, 1_000_000, 1_000_000)
    lab.bus.set("screen", "Brightness", 0.25)
    assert lab.judge.since("P")[-1][2:] == (1, 1_000_000, 750_000)
    lab.light({"led": 1})
    machine.systemctl("restart")
    assert lab.bus.get("screen", "Current") == 5 and lab.judge.since("G", "P") == []

    machine.plug(False)
    wait_until(lambda: lab.bus.chip("led", "State") == lab.bus.chip("screen", "State") == "missing")
    machine.plug(True)
    wait_until(lambda: lab.bus.chip("led", "State") == lab.bus.chip("screen", "State") == "ok")
    assert lab.judge.since("P")[-1][4] == 750_000 and phases(lab, lit_while=0)[-1][1]
    machine.systemctl("stop")
    assert lab.judge.since("P")[-1][4] == 1_000_000 and not phases(lab, lit_while=0)[-1][1]


@pytest.mark.parametrize(
    ("config", "lit_while"), [(boards.PIN_RGB_SOFT, 1), (boards.PIN_RGB_LOW, 0)]
)
@repeat
def test_three_lines_share_one_thread_and_each_has_its_duty(lab, config, lit_while):
    lab.start(config)
    for value, wanted in (("max #1a80e6", (0.1, 0.5, 0.9)), ("20% #fffefd", (0.2, 0.2, 0.2))):
        lab.bus.led("led", "Change", value, 0)
        lab.judge.forget()
        time.sleep(0.1)
        found = [duty(phases(lab, lit_while, line)) for line in (17, 27, 22)]
        assert found == pytest.approx(wanted, abs=0.005)
    names = [machine.read(f"{task}/comm").strip() for task in machine.threads(machine.pid())]
    assert names.count("pulse-pwm") == 1
    machine.systemctl("stop")
    assert not any(phases(lab, lit_while, line)[-1][1] for line in (17, 27, 22))


@repeat
def test_en_rises_after_the_duty_and_falls_first_and_a_restart_moves_neither(lab):
    lab.start(boards.PIN_BACKLIGHT.replace("pwmchip0", PWM))
    lab.bus.set("led", "Brightness", 0.5)
    ((rise_ns, _),), duty_event = phases(lab, line=23), lab.judge.since("P")[-1]
    assert duty_event[0] < rise_ns and duty_event[4] == pytest.approx(600_000, abs=2000)
    lab.judge.forget()
    machine.systemctl("restart")
    assert lab.bus.get("led", "Level") and lab.judge.since("G", "P") == []
    lab.bus.set("led", "Brightness", 0.0)
    ((fall_ns, is_high),), duty_event = phases(lab, line=23), lab.judge.since("P")[0]
    assert not is_high and fall_ns < duty_event[0] and duty_event[4] == 0


DIMMED = {
    "led": boards.PIN_SOFT + 'en = "GPIO23"\n',
    "colour": boards.PIN_RGB_LOW.replace("chip.led", "chip.colour"),
    "keys": boards.KEYS_EN_TIED + "pwm_hz = 200\n",
    "status": boards.STATUS_EN_TIED + 'rgb = ["a", "b", "c"]\npwm_hz = 100\n',
}
STEADY = boards.STRIP + boards.PIN_SOFT.replace("chip.led", "chip.full").replace("18", "24")


def lit_by_software_pwm(lab):
    lab.judge.read()
    bits = lab.judge.bits
    is_lit = {
        "led": bits >> 18 & 1,
        "colour": not all(bits >> line & 1 for line in (17, 27, 22)),
        "keys": keys_lit(bits, en_tied=True),
        "status": lab.judge.registers[3],
    }
    return {name for name in DIMMED if is_lit[name]}


def test_software_pwm_goes_dark_after_a_crash_though_the_service_cannot_start(lab):
    config, ever_stuck = "".join(DIMMED.values()) + STEADY, set()
    lab.start(config)
    lab.bus.set("full", "Brightness", 0.5)
    lab.bus.set("full", "Brightness", 1.0)
    lab.bus.set("strip", "Level", 4)
    for name in DIMMED:
        lab.bus.led(name, "Change", "95% orange" if name in ("colour", "status") else "95%", 0)
    # The watchdog sends SIGABRT.
    for crash in (signal.SIGKILL, signal.SIGABRT):
        pid = machine.pid()
        machine.write(machine.CONFIG, config + "error")
        lab.judge.forget()
        crash_ns = time.monotonic_ns()
        os.kill(pid, crash)
        time.sleep(0.02)
        ever_stuck |= lit_by_software_pwm(lab)
        wait_until(lambda: machine.unit("ActiveState") == "failed", 20, 1)
        assert lit_by_software_pwm(lab) == set()
        print(f"{crash!r}: dark after {(lab.judge.since(*'GW')[-1][0] - crash_ns) / 1e6:.0f} ms")

        machine.write(machine.CONFIG, config)
        machine.systemctl("start")
        assert all(lab.bus.get(name, "Level") for name in DIMMED)
        assert all(event[2] >> 24 & 3 == 3 for event in lab.judge.since("G")), "a steady pin moved"
    assert ever_stuck == set(DIMMED), "no crash came in a lit phase"
