"""The notices after a command that has succeeded. Each suggestion is tried, and judged by pins."""

import json
import os
import re
import subprocess
import sys
import time

import pytest

from support import boards

RGB = boards.STATUS_RGB  # Each colour has two channels, and 64 levels of 0.5 mA.
IDLE = boards.STRIP + '[auto.strip]\nidle = [["1s", "off"]]\n'
DAYLIGHT = boards.STRIP + '[auto.strip]\nsensor = "lux"\ndark_above = 50\n'
TWO_LIMITS = "limit panel 8mA --name a; limit panel 6mA --name b"  # both give 4.93 mA


def night(limit):
    start, end = (time.strftime("%H:%M", time.localtime(time.time() + s)) for s in (-7200, 7200))
    table = f'night = {{ from = "{start}", to = "{end}", limit = "{limit}" }}\n'
    return boards.STRIP + "[auto.strip]\n" + table


def suggestions(text):
    return re.findall(r"`ledctl (.*?)`", text)


def run_all(ledctl, lines):
    """Runs commands that are separated by semicolons. Returns the last one's standard error."""
    for line in lines.split("; "):
        printed = ledctl.run(line)
        ledctl.board.wait(10)  # a hold's reply does not wait for the pins
        assert printed.out == ""
    return printed.err


def currents_ma(ledctl):
    (led,) = ledctl.board.board.leds
    return list(ledctl.board.channels_ma(led).values())


def on_a_terminal(monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)


@pytest.mark.parametrize(
    ("config", "lines", "words", "fixed_ma"),
    [
        (boards.PIN_HARD, "set led 100", "level 100 of", [20]),
        (boards.PIN_HARD, "set led 50 --fade 1s", "`ledctl set led 50% --fade 1s`", [10]),
        (boards.PIN_RGB_MIXED, "set led 100 red", "level 100 of", [20, 0, 0]),
        (boards.STRIP, "set strip 0.4mA", "below its lowest level", [1] * 6),
        (RGB, "on status; color status 1,0,0", "nearly black", [32, 32, 0, 0, 0, 0]),
        (RGB, "set status 50% 0,1,1", "nearly black", [0, 0, 16, 16, 16, 16]),
        (RGB, "set status 50% fed", "50% in the colour #ffeedd", [16, 16, 0, 0, 0, 0]),
        (RGB, "set status 60fab", "level 60 in the colour #ffaabb", [30, 30, 20, 20, 22, 22]),
        (RGB, "set status 000fff", "level 000 in the colour", [0, 0, 2, 2, 32, 32]),
        (RGB, "color status red", "it is switched off|brightness is 0%", [32, 32, 0, 0, 0, 0]),
        (RGB, "color status black; set status max", "colour is black", [32] * 6),
        (boards.PANEL, "set panel 15mA", "9.85 mA and 19.7 mA, so it gives 19.7", [9.85] * 3),
        (boards.PANEL, "set 'p*' 12mA", "so it gives 9.85 mA; `ledctl set panel ", [19.7] * 3),
        (boards.STRIP, "hold strip 3 --name=-a; set strip 9", 'the hold "-a"', [9] * 6),
        (boards.STRIP, "set strip 9; hold strip 3 --name a; off strip", 'hold "a"', [0] * 6),
        (boards.STRIP, "set strip 9; hold strip off --name a; wake strip", 'hold "a"', [9] * 6),
        (boards.STRIP, "limit strip 3 --name night; set strip 9", 'limit "night" of 3', [9] * 6),
        (boards.PANEL, f"{TWO_LIMITS}; set panel max", 'limit "a".*limit "b"', [19.7] * 3),
        (night("5mA"), "limit strip 3 --name a; set strip 9", 'limit "a".*night', [9] * 6),
        (night("5mA"), "set strip 5; set strip +1", "under the night's limit", [5] * 6),
        (night("off").replace(".strip", ".-q"), "set -- -q 9", "`ledctl on -- -q`", [9] * 6),
        (night("off"), "hold strip 3 --name a --priority 100; set strip 9", "night.*hold", [9] * 6),
        (night("off"), "set strip 9 --fade 1s", "under the night's limit", [9] * 6),
        (RGB, "channels status none; set status 100%", "no channel", [32] * 6),
        (
            RGB,
            "channels status none; color status black; set status max",
            "channel.*black",
            [32] * 6,
        ),
        (RGB, "channels status LEDB1; set status max red", "not enabled", [32, 32, 0, 0, 0, 0]),
        (RGB + "balance = [0, 1, 1]", "set status max red", "balance", [0, 0, 32, 32, 32, 32]),
        (boards.KEYS, "channels keys none; on keys", "no channel", [20] * 4),
        (night("5mA"), "set strip 9", "under the night's limit", [9] * 6),
        (night("5mA"), "set strip 9 --fade 1s", "under the night's limit", [9] * 6),
        (night("off"), "set strip 9", "under the night's limit", [9] * 6),
        (night("off"), "set strip 9; wake strip", "kept dark by the night's limit", [9] * 6),
        (night("off"), "--session set strip 9", "`ledctl --session on strip`", [9] * 6),
        (boards.STRIP, "set strip 9; off strip; wake strip", "it is switched off", [9] * 6),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_one_line_says_why_and_its_commands_fix_it(
    virtual_ledctl, monkeypatch, config, lines, words, fixed_ma
):
    ledctl = virtual_ledctl(config)
    on_a_terminal(monkeypatch)
    (notice,) = run_all(ledctl, lines).splitlines()
    assert re.search(words, notice)
    assert run_all(ledctl, "; ".join(suggestions(notice))) == ""
    ledctl.board.wait(2000)
    assert currents_ma(ledctl) == pytest.approx(fixed_ma, abs=0.1)


@pytest.mark.parametrize(
    ("config", "lux", "cause"), [(IDLE, {}, "idle"), (DAYLIGHT, {"lux": 900.0}, "daylight")]
)
def test_idle_and_daylight(virtual_ledctl, config, lux, cause):
    ledctl = virtual_ledctl(config)
    ledctl.client.report(lux, "", 0, ledctl.board.loop.ns)
    ledctl.board.wait(3000)
    (notice,) = run_all(ledctl, "set strip 9").splitlines()
    assert cause in notice and ledctl.board.current_ma("strip") == 0
    assert run_all(ledctl, *suggestions(notice)) == ""
    assert ledctl.board.current_ma("strip") == 9


@pytest.mark.parametrize(
    ("config", "line"),
    [
        (boards.PIN, "set led 10%"),
        (boards.PIN, "set led +10%"),
        (boards.PIN, "set led 12mA"),
        (boards.PIN, "breathe led"),
        (boards.PIN_RGB, "set led orange"),
        (boards.KEYS, "set keys 50%"),
    ],
)
def test_an_led_with_one_level_needs_pwm_hz(virtual_ledctl, config, line):
    (notice,) = run_all(virtual_ledctl(config), line).splitlines()
    assert "can only be off or at 20 mA" in notice and "needs `pwm_hz`" in notice
    assert run_all(virtual_ledctl(config + "pwm_hz = 200"), line) == ""


def test_pwm_hz_is_not_suggested_for_a_part_that_has_no_such_key(virtual_ledctl):
    notice = run_all(virtual_ledctl(boards.STRIP + 'max_current = "1mA"'), "set strip 50%")
    assert "`max_current`" in notice and "pwm_hz" not in notice


@pytest.mark.parametrize(
    ("config", "lines"),
    [
        (boards.PIN_HARD, "set led 100; set led +1; set led 50%; off led; toggle led; wake led"),
        (boards.PIN, "set led max; set led 100%; set led 20mA; set led 1; set led 0%; blink led"),
        (boards.PIN_RGB, "set led yellow"),
        (RGB, "color status red; set status 50% '#fed'; color status ff8000; color status 2,0,0"),
        (RGB, "set status max black; blink status; color status red; channels status none"),
        (night("5mA"), "set strip 5; set strip 2 --fade 1s; blink strip 3; set strip off"),
        (night("off"), "on strip; set strip 9"),
        (night("5mA"), "set strip 2; set strip 3-; hold strip 9 --name a --priority 100"),
        (boards.PANEL, "set panel 5mA; set panel 75%; set panel +3mA; limit panel 8mA --name a"),
        (boards.STRIP, "set strip max; limit strip max --name a; set strip +1; set strip 9"),
        (boards.STRIP, "hold strip off --name a; off strip"),
    ],
)
def test_a_script_hears_nothing_if_the_light_is_as_expected(virtual_ledctl, config, lines):
    ledctl = virtual_ledctl(config)
    assert [run_all(ledctl, line) for line in lines.split("; ")] == [""] * len(lines.split("; "))


@pytest.mark.parametrize("reason", ["alarm", "idle"])
def test_a_hold_that_hides_a_change_is_named(virtual_ledctl, reason):
    ledctl = virtual_ledctl(boards.STRIP)
    ledctl.board.hold("strip", boards.blink(500, 500), reason=reason)
    for _phase in range(2):
        for line in ("set strip 3", "off strip", "stop strip", "blink strip"):
            assert f'stays under the hold "{reason}"' in run_all(ledctl, line)
        ledctl.board.wait(500)


@pytest.mark.parametrize(
    ("config", "line", "every_250_ms"),
    [
        (night("off"), "blink strip", [9, 9, 0, 0] * 2),
        (night("2mA"), "blink strip 7 --count 1", [7, 7, 0, 0, 0, 0, 0, 0]),
        (night("off"), "blink strip --on 250ms --off 750ms", [9, 0, 0, 0] * 2),
        (night("off"), "breathe strip max --period 1s", [25, 25, 0, 0] * 2),
        (DAYLIGHT, "blink strip", [9, 9, 0, 0] * 2),
    ],
    ids=range(5),
)
def test_the_advice_for_a_hidden_blink_shows_it_and_changes_nothing_saved(
    virtual_ledctl, config, line, every_250_ms
):
    def setting():
        led = json.loads(ledctl.run("--json get strip").out)
        return [led[key] for key in ("brightness", "enabled", "automatic", "night", "daylight")]

    ledctl = virtual_ledctl(config)
    ledctl.client.report({"lux": 900.0}, "", 0, ledctl.board.loop.ns)
    ledctl.board.wait(3000)
    run_all(ledctl, "set strip 9; off strip")
    before, shown = setting(), []
    assert run_all(ledctl, *suggestions(run_all(ledctl, line))) == ""
    for _ in every_250_ms:
        ledctl.board.wait(125)
        shown.append(ledctl.board.current_ma("strip"))
        ledctl.board.wait(125)
    ledctl.board.wait(60_000)
    assert (shown, setting(), ledctl.board.current_ma("strip")) == (every_250_ms, before, 0)


def test_a_step_from_a_limit_down_to_dark(virtual_ledctl):
    ledctl = virtual_ledctl(boards.STRIP)
    notice = run_all(ledctl, "set strip 80%; limit strip 10% --name dim; set strip 10%-")
    assert 'started from the limit "dim"' in notice and ledctl.board.current_ma("strip") == 0
    run_all(ledctl, "; ".join(["release strip dim", *suggestions(notice)]))
    assert ledctl.board.current_ma("strip") == 20
    at_night = run_all(virtual_ledctl(night("10%")), "set strip 80%; set strip 10%-")
    assert "started from the night's limit" in at_night


def test_the_priority_that_a_capped_hold_is_advised_shows_it(virtual_ledctl):
    ledctl = virtual_ledctl(night("5mA"))
    notice = run_all(ledctl, "hold strip 9 --name a")
    (option,) = re.findall(r"night limits this hold; (--priority \d+) shows it", notice)
    assert ledctl.board.current_ma("strip") == 5
    assert run_all(ledctl, f"hold strip 9 --name a {option}; hold strip 7 --name hidden") == ""
    ledctl.board.wait(10)
    assert ledctl.board.current_ma("strip") == 9


def test_leds_share_a_line_only_if_they_share_the_problem(virtual_ledctl):
    ledctl = virtual_ledctl(boards.PIN + boards.KEYS + night("5mA") + boards.METER)
    lines = run_all(ledctl, "set '*' 50%").splitlines()
    assert [line.split(": ")[1] for line in lines] == ["led, keys", "strip"]


def test_json_has_the_released_keys_and_no_notice(virtual_ledctl):
    printed = virtual_ledctl(boards.PIN).run("--json set led 10%")
    assert "pwm_hz" in printed.err
    assert " ".join(json.loads(printed.out)) == (
        "name chip brightness level current max_level levels gamma enabled channels "
        "enabled_channels source effect on idle idle_stage kept_awake_by automatic daylight "
        "input_blocked night current_unit trigger part state error"
    )


def test_a_notice_that_cannot_be_written_changes_nothing(world):
    world.start(night("5mA"))
    reader, writer = os.pipe()
    os.close(reader)
    for stderr in ("2>/dev/full", "2>&-", f"2>&{writer}"):
        script = f"""exec {stderr}
            ledctl --json set strip max; echo $?
            ledctl hold strip max -- sh -c 'echo ran; exit 3'; echo $?
            ledctl set strip; echo $?"""
        shell = world.spawn("bash", "-c", script, stdout=subprocess.PIPE, pass_fds=[writer])
        record, *rest = shell.stdout.read().splitlines()
        assert (json.loads(record)["current"], rest) == (5, ["0", "ran", "3", "2"]), stderr
    os.close(writer)


def test_the_advice_outranks_the_highest_hold_and_can_be_ended_early(virtual_ledctl):
    ledctl = virtual_ledctl(night("off"))
    ledctl.board.hold("strip", [("1", 0)], priority=2**31 - 1)
    (advice,) = suggestions(run_all(ledctl, "blink strip 9"))
    run_all(ledctl, advice)
    assert ledctl.board.current_ma("strip") == 9
    (advice,) = suggestions(run_all(ledctl, "stop strip"))
    run_all(ledctl, advice)
    assert ledctl.board.current_ma("strip") == 1
