"""Each timed behaviour, once on the wires."""

import itertools
import signal
import subprocess
import time

import pytest

from support import boards, machine
from support.client import Client, RefusedError, wait_until
from support.judge import duty, keys_lit
from support.short_run import repeat, repeats

ALL_FOUR = boards.CHANNEL_SETS[0b110]
MS = 1_000_000


def shown(lab, led):
    """[(ns, mA)] for each current that the LED has rested at."""
    lab.judge.read()
    if led in lab.judge.counters:
        return lab.judge.counters[led].rests
    steps, code, enabled = [], None, True
    for ns, _, register, value, _ in lab.judge.since("W"):
        code, enabled = (value, enabled) if register == 0 else (code, bool(value & 3))
        if not steps or steps[-1][1] != (code + 1) / 2 * enabled:
            steps.append((ns, (code + 1) / 2 * enabled))
    return steps


@pytest.mark.parametrize("led", ["meter", *repeats("status_a", "panel", "lcd_main", "strip")])
def test_a_fade_visits_each_level_in_order_and_ends_on_time(lab, led):
    lab.start()
    levels = boards.LEVELS[led]
    lab.light({led: 2})
    for target, expected in ((1.0, levels[3:]), (0.0, levels[-2::-1])):
        lab.judge.forget()
        start_ns = time.monotonic_ns()
        lab.bus.led(led, "Fade", target, 1000)
        time.sleep(1.3)
        steps = shown(lab, led)
        assert [ma for _, ma in steps] == pytest.approx(expected)
        assert abs(steps[-1][0] - start_ns - 1000 * MS) < 40 * MS
    assert lab.judge.violations() == {}


def test_a_pattern_keeps_time_and_then_nothing_is_sent(lab):
    lab.start()
    lab.light({"meter": 9})
    lab.bus.led("meter", "Play", boards.blink(100, 200), 3)
    time.sleep(3)
    steps = shown(lab, "meter")
    full, resting = boards.LEVELS["meter"][31], boards.LEVELS["meter"][9]
    assert [ma for _, ma in steps] == pytest.approx([full, 0] * 3 + [resting])
    offsets_ms = [(ns - steps[0][0]) / MS for ns, _ in steps]
    assert offsets_ms == pytest.approx([0, 100, 300, 400, 600, 700, 900], abs=5)
    lab.judge.forget()
    lab.bus.led("meter", "Fade", 9 / 31, 300)
    lab.bus.set("meter", "Level", 9)
    time.sleep(1)
    assert lab.judge.since("G") == []


@repeat
def test_holds_end_on_release_on_time_and_when_their_caller_leaves(lab):
    lab.start()
    lab.light({"strip": 3})
    with Client() as caller:
        caller.led("strip", "Hold", [[0.4, 0]], 1, 0, "low")
        lab.bus.led("strip", "Hold", [[0.8, 0]], 2, 500, "timed")
        top = lab.bus.led("strip", "Hold", [[1.0, 0]], 3, 0, "top")
        time.sleep(0.1)
        lab.bus.led("strip", "Release", top)
        time.sleep(0.6)
        assert lab.bus.get("strip", "Source") == "hold: low"
    time.sleep(0.1)
    steps = shown(lab, "strip")
    assert [ma for _, ma in steps] == [10, 20, 25, 20, 10, 3]
    assert (steps[4][0] - steps[1][0]) / MS == pytest.approx(500, abs=5)


@repeat
def test_a_scene_fades_all_its_leds_together(lab):
    lab.start(boards.ALL + '[scene.night]\npanel = "12.5%"\nlcd_main = "2mA"\nmeter = "off"\n')
    lab.light({"panel": 6, "lcd_main": 25, "meter": 20})
    lab.bus.scene("night", 500)
    time.sleep(1)
    lab.expect({"panel": 3, "lcd_main": 2, "meter": 0})
    ends = [shown(lab, led)[-1][0] for led in ("panel", "lcd_main", "meter")]
    assert max(ends) - min(ends) < 5 * MS


def test_software_pwm_keeps_its_duty_beside_trains_and_rests_at_the_ends(lab):
    lab.start(boards.KEYS_SOFT_PWM + boards.METER)
    pid = machine.pid()
    lab.bus.led("meter", "Play", [[1.0, 300], [0.1, 300]], -1)
    for channels in (ALL_FOUR, ["LED1"]):
        lab.bus.set("keys", "EnabledChannels", channels)
        for brightness in (0.02, 0.1, 0.5, 0.9):
            lab.bus.set("keys", "Brightness", brightness)
            lab.judge.forget()
            time.sleep(1)
            phases, last = [], None
            for ns, _, bits, _, _ in lab.judge.since("G"):
                assert keys_lit(bits) in (channels, []) and bits >> 5 & 1
                if keys_lit(bits) != last:
                    phases.append((ns, last := keys_lit(bits)))
            assert duty(phases[1:]) == pytest.approx(brightness, abs=0.01)
            assert len(phases) == pytest.approx(400, abs=6)
            assert lab.judge.violations() == {}
    assert lab.bus.chip("meter", "Counters")["overruns"] == 0
    lab.bus.led("meter", "Stop")
    for brightness, lit in ((1.0, ["LED1"]), (0.5, None), (0.0, [])):
        lab.bus.set("keys", "Brightness", brightness)
        time.sleep(0.05)
        assert ("pulse-pwm" in machine.threads(pid).values()) == (lit is None)
        lab.judge.read()
        assert lit is None or keys_lit(lab.judge.bits) == lit


@repeat
def test_a_software_dimmed_led_is_dark_while_the_daemon_restarts(lab):
    lab.start(boards.KEYS_SOFT_PWM)
    lab.light({"keys": 64})
    machine.systemctl("restart")
    time.sleep(0.1)
    edges = lab.judge.since("G")
    gap, bits = max((b[0] - a[0], a[2]) for a, b in itertools.pairwise(edges))
    assert gap > 100 * MS and keys_lit(bits) == []
    assert duty([(e[0], keys_lit(e[2])) for e in edges[-20:]]) == pytest.approx(0.25, abs=0.01)


@repeat
def test_a_pwm_fade_never_steps_back_and_ends_on_time(lab):
    lab.start(boards.KEYS_SOFT_PWM)
    start_ns = time.monotonic_ns()
    lab.bus.led("keys", "Fade", 1.0, 1000)
    time.sleep(1.3)
    edges = [event for event in lab.judge.since("G") if event[2] >> 5 & 1]
    on_ns = [b[0] - a[0] for a, b in itertools.pairwise(edges) if keys_lit(a[2])][1:]
    # Five periods at a time, since a single edge may be late.
    sums = [sum(on_ns[n : n + 5]) for n in range(0, len(on_ns) - 5, 5)]
    assert len(sums) > 35 and sums == sorted(sums)
    assert keys_lit(edges[-1][2]) == ALL_FOUR
    assert abs(edges[-1][0] - start_ns - 1000 * MS) < 40 * MS


def test_hardware_pwm_under_the_hardened_unit(lab):
    lab.start(boards.KEYS_HARD_PWM)
    wait_until(lambda: lab.bus.chip("keys", "State") == "ok")
    for brightness in (0.2, 1.0, 0.6):
        lab.bus.set("keys", "Brightness", brightness)
        _, _, output, period_ns, high_ns = lab.judge.since("P")[-1]
        assert (output, period_ns) == (0, 1 * MS)
        assert 1 - high_ns / period_ns == pytest.approx(brightness, abs=0.002)  # low is lit
        assert keys_lit(lab.judge.bits) == ALL_FOUR
    with pytest.raises(RefusedError, match=r"Unsupported.*\[LED1, LED2, LED3, LED4\]"):
        lab.bus.set("keys", "EnabledChannels", ["LED1"])
    lab.judge.forget()
    machine.systemctl("restart")
    time.sleep(10)
    assert lab.judge.since(*"GP") == []
    machine.plug(False)
    machine.plug(True)
    wait_until(
        lambda: [e[3:] for e in lab.judge.since("P")][-1:] == [(1 * MS, 400_000)], every_s=0.2
    )
    machine.systemctl("stop")
    assert lab.judge.since("P")[-1][3:] == (1 * MS, 1 * MS)
    assert keys_lit(lab.judge.bits) == []


@repeat
def test_the_switched_resistor_is_a_second_level(lab):
    lab.start(boards.KEYS_SWITCHED)
    for level, current_ma in ((1, 10), (2, 20), (1, 10), (0, 0), (2, 20)):
        lab.bus.set("keys", "Level", level)
        lab.judge.read()
        assert keys_lit(lab.judge.bits) == (ALL_FOUR if level else [])
        assert lab.judge.bits >> 26 & 1 == (level == 2)
        assert lab.bus.get("keys", "Current") == pytest.approx(current_ma, abs=0.01)


def test_a_colour_led_and_its_hue_keeping_pwm(lab):
    lab.start(boards.STATUS_RGB)
    lab.bus.set("status", "Color", [1.0, 0.5, 0.0])
    lab.bus.set("status", "Brightness", 0.5)
    lab.judge.read()
    assert [lab.judge.pair_ma(pair) for pair in range(3)] == [[16, 16], [8, 8], [0, 0]]
    lab.reconfigure(boards.STATUS_RGB_PWM)
    for brightness in (0.05, 0.3, 0.9):
        lab.bus.set("status", "Brightness", brightness)
        lab.judge.forget()
        time.sleep(1)
        writes = lab.judge.since("W")
        assert {(register, value) for _, _, register, value, _ in writes} == {(3, 0b1111), (3, 0)}
        assert lab.judge.registers[:2] == [63, 31]
        assert duty([(e[0], e[3]) for e in writes]) == pytest.approx(brightness, abs=0.02)
    machine.board(brownout=1)
    time.sleep(0.2)
    lab.judge.read()
    assert lab.judge.registers[:2] == [63, 31]
    lab.bus.set("status", "Brightness", 1.0)
    lab.judge.forget()
    time.sleep(1)
    assert lab.judge.since("W") == [] and lab.judge.registers[3] == 0b1111


def test_the_trace_has_the_edges_and_times_of_the_wire_log(lab, tmp_path):
    machine.write(machine.CONFIG, boards.METER + boards.KEYS_SOFT_PWM)
    trace = tmp_path / "trace.vcd"
    with subprocess.Popen(["ledctld", "--trace", trace, "--state-dir", tmp_path]) as daemon:
        wait_until(lambda: lab.bus.ask_bus("NameHasOwner", "org.ledctld1"), 30, 0.2)
        lab.light({})
        lab.bus.set("meter", "Level", 1)
        lab.bus.set("keys", "Level", 100)
        time.sleep(0.6)
        daemon.terminate()
    lines = trace.read_text().splitlines()
    for name, line in (("meter.en_dim", 27), ("keys.ctr0", 6)):
        code = next(text.split()[3] for text in lines if f" {name} " in text)
        traced, tick = [], 0
        for text in lines:
            tick = int(text[1:]) if text[0] == "#" else tick
            traced += [tick * 100] * (text[1:] == code)
        logged, level = [], line != 27
        for ns, _, bits, _, _ in lab.judge.since("G"):
            logged += [ns] * (bits >> line & 1 != level)
            level = bits >> line & 1
        traced = traced[1 + (line != 27) :]  # without the first value and the rise at start
        assert len(traced) >= len(logged) - 1  # a released line falls, unsent
        pairs = list(zip(traced, logged, strict=False))[:-1]
        assert len(pairs) >= {27: 61, 6: 200}[line]
        offsets = sorted(wire - file for file, wire in pairs)
        outliers = len(offsets) // 10  # an interrupt may come between an edge and its timing
        assert offsets[-1 - outliers] - offsets[outliers] < 5000


@repeat
def test_the_lamp_test_leaves_everything_as_it_was_even_when_killed(lab):
    lab.start(boards.PANEL + boards.KEYS)
    lab.bus.set("keys", "EnabledChannels", ["LED1", "LED2"])
    lab.light({"panel": 2, "keys": 1})
    machine.run("ledctl", "test", "--step", "50ms")
    seen = [keys_lit(event[2]) for event in lab.judge.since("G")]
    assert all(lit in seen for lit in (["LED1"], ["LED2"], ["LED3"], ["LED4"], ALL_FOUR))
    with subprocess.Popen(["ledctl", "test"], stdout=subprocess.PIPE) as test:
        assert b"keys: LED1" in test.stdout.readline() + test.stdout.readline()
        test.send_signal(signal.SIGKILL)
    lab.wait_for_wires({"panel": 2, "keys": 1})
    assert keys_lit(lab.judge.bits) == ["LED1", "LED2"]


def test_night_follows_the_clock_and_a_restart_does_not_flash(lab):
    machine.run("date", "-s", "tomorrow 21:59:45")
    night = '[auto.panel]\nnight = { from = "22:00", to = "07:00", limit = "1" }\n'
    lab.start(boards.PANEL + 'brightness = "5"\n' + night)
    lab.wait_for_wires({"panel": 5}, timeout_s=5)
    lab.wait_for_wires({"panel": 1}, timeout_s=25)
    assert time.strftime("%H:%M:%S") < "22:00:06"
    lab.judge.forget()
    machine.systemctl("restart")
    time.sleep(2)
    assert lab.judge.since("G") == [] and lab.bus.get("panel", "Night")
    machine.run("date", "-s", "tomorrow 07:30")  # as when a Pi with no RTC finds the time
    lab.wait_for_wires({"panel": 5}, timeout_s=6)
