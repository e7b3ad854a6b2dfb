"""Requests that overlap or repeat. The strip has 25 levels of 1 mA, so 4% is 1 mA."""

import pytest

from support import boards

MINUTE_MS = 60_000
HARDWARE_RGB = boards.PIN_RGB_MIXED.replace("GPIO27", "pwmchip0:2")


def currents(frames):
    return [ma for _, ma in frames]


@pytest.fixture
def sunrise(rig):
    """The strip, half a minute into a fade from 1 mA that gains 1 mA in each minute."""
    board = rig(boards.STRIP)
    board.ask("strip", "change", "1mA", 0)
    board.ask("strip", "change", "max", 24 * MINUTE_MS)
    board.wait(MINUTE_MS / 2)
    return board


@pytest.mark.parametrize("cover", ["a counted blink", "a blink that is stopped", "a hold"])
def test_a_fade_goes_on_beneath_a_pattern_or_a_hold(sunrise, cover):
    led = sunrise.board.leds["strip"]
    if cover == "a hold":
        sunrise.hold("strip", [("max", 0)], ms=3 * MINUTE_MS)
    else:
        repeat = 3 if cover == "a counted blink" else -1
        sunrise.ask("strip", "play", boards.blink(MINUTE_MS // 2, MINUTE_MS // 2), repeat)
    sunrise.wait(100)
    assert (sunrise.current_ma("strip"), led.is_changing) == (25, True)
    sunrise.wait(3 * MINUTE_MS)
    if cover == "a blink that is stopped":
        sunrise.ask("strip", "stop")
    assert (sunrise.current_ma("strip"), led.source, led.effect) == (4, "fade", "fade")
    sunrise.wait(20 * MINUTE_MS)
    assert sunrise.current_ma("strip") == 24
    sunrise.wait(MINUTE_MS)
    assert (sunrise.current_ma("strip"), led.is_changing) == (25, False)


def test_switching_on_ends_a_pattern_but_not_the_fade_beneath_it(sunrise):
    sunrise.ask("strip", "play", boards.blink(50, 50), -1)
    sunrise.ask("strip", "switch", "on", 500)
    sunrise.wait(5)
    assert sunrise.film("strip", 1000) == [(0, 1)]


def test_the_same_fade_again_ends_no_pattern_but_another_fade_does(sunrise):
    sunrise.ask("strip", "play", boards.blink(50, 50), -1)
    for ms, effect in ((24 * MINUTE_MS, "blink"), (23 * MINUTE_MS, "fade")):
        sunrise.ask("strip", "change", "max", ms)
        assert sunrise.board.leds["strip"].effect == effect


def test_a_fade_keeps_its_current_through_a_new_config(rig):
    board = rig(boards.STRIP + "max_current = 12")
    board.ask("strip", "change", "12mA", 0)
    board.ask("strip", "change", "2mA", 10_000)
    board.wait(2500)
    board.reload(boards.STRIP)
    assert currents(board.film("strip", 7600)) == list(range(10, 1, -1))


@pytest.mark.parametrize(("ms", "current_ma"), [(3010, 17), (10, 20)])
def test_stop_leaves_the_light_of_a_fade_that_is_switching_off(rig, ms, current_ma):
    board = rig(boards.STRIP)
    board.ask("strip", "change", "20mA", 0)
    board.ask("strip", "switch", "off", 20_000)
    board.wait(ms)
    board.ask("strip", "stop")
    board.reload(boards.STRIP + "max_current = 22")
    assert board.film("strip", 100) == [(0, current_ma)]


def test_the_levels_that_a_fade_passes_are_not_the_last_light(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "change", "20mA", 0)
    board.ask("strip", "change", "off", 1000)
    board.wait(500)
    board.ask("strip", "change", "off", 0)
    board.ask("strip", "switch", "on", 0)
    assert board.current_ma("strip") == 20


@pytest.mark.parametrize(
    ("requests", "full_ma"),
    [
        ([("change", "+25%", 0)], 24),
        ([("change", "75%", 1000)], 24),
        ([("set_current", 8.0)], 8),
        ([("step", 16)], 24),
        ([("switch", "off", 0), ("switch", "on", 0)], 16),
        ([("switch", "off", 1000), ("switch", "on", 1000)], 16),
        ([("change", "off", 0), ("change", "25%", 1000)], 8),
    ],
)
def test_a_change_of_brightness_leaves_a_fade_of_colour_running(rig, requests, full_ma):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "50% red", 0)
    board.ask("status", "fade_color", "blue", 40 * MINUTE_MS)
    board.wait(10 * MINUTE_MS)
    for request in requests:
        board.ask("status", *request)
        board.wait(1100)
    for blue in (0.25, 0.5, 0.75):
        expected_ma = [full_ma * (1 - blue), 0, full_ma * blue]
        assert board.pairs_ma("status") == pytest.approx(expected_ma, abs=0.51)
        board.wait(10 * MINUTE_MS)
    assert board.pairs_ma("status") == [0, 0, full_ma]


@pytest.mark.parametrize("ms", [0, 900])
def test_a_stream_of_colours_does_not_hold_up_a_slow_fade_of_brightness(rig, ms):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "1 red", 0)
    board.ask("status", "change", "64", 630_000)
    for second in range(205):
        board.ask("status", "fade_color", ["green", "blue"][second % 2], ms)
        board.wait(1000)
    assert board.pairs_ma("status") == pytest.approx([0, 10.75, 0], abs=0.26)


def test_the_end_of_a_limit_lets_the_brightness_return_while_the_colour_fades_on(rig):
    board = rig(boards.STATUS_RGB)
    led, holds = board.board.leds["status"], board.board.holds
    board.ask("status", "change", "max red", 0)
    limit = board.do(holds.add_limit, led, ":1.1", "8mA", 0, "")
    board.ask("status", "fade_color", "blue", 4000)
    board.wait(1010)
    assert board.pairs_ma("status") == [6, 0, 2]
    board.do(holds.release, led, limit)
    assert board.pairs_ma("status") == pytest.approx([24, 0, 8], abs=0.5)


def repeat(board, led, request, every_ms, for_ms):
    """Sends `request(ms since the start)` again and again. Returns the light before each."""
    start_s, lights = board.loop.time(), []
    for number in range(round(for_ms / every_ms)):
        lights.append(board.channels_ma(led))
        board.ask(led, *request(number * every_ms))
        board.wait((start_s - board.loop.time()) * 1000 + (number + 1) * every_ms)
    return lights


@pytest.mark.parametrize(
    ("config", "led", "request_", "current_ma"),
    [
        (boards.STRIP, "strip", ("change", "10mA", 1000), 10),
        (boards.STRIP, "strip", ("fade", 0.4, 1000), 10),
        (boards.STRIP, "strip", ("switch", "off", 1000), 0),
        (boards.PANEL, "panel", ("change", "max", 1000), 19.70),
        (boards.METER + "gamma = 2.2\n", "meter", ("change", "max", 1000), 20.05),
        (boards.KEYS_HARD_PWM, "keys", ("change", "10mA", 1000), 10),
        (boards.STATUS_RGB, "status", ("change", "50% blue", 1000), 16),
        (boards.PIN_BACKLIGHT, "led", ("change", "max", 1000), 20),
    ],
)
def test_a_repeated_fade_ends_when_the_first_would_have(rig, config, led, request_, current_ma):
    films = []
    for every_ms in (1000 / 30, None):
        board = rig(config + 'brightness = "4%"')
        board.ask(led, *request_)
        again = request_ if every_ms else ("refresh",)
        films.append(repeat(board, led, lambda _, again=again: again, 1000 / 30, 1040))
        assert board.current_ma(led) == pytest.approx(current_ma, abs=0.05)
    assert films[0] == films[1]


@pytest.mark.parametrize("method", ["change", "fade_color"])
def test_a_repeated_fade_of_colour_arrives(rig, method):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "50% red", 0)
    repeat(board, "status", lambda _: (method, "blue", 1000), 1000 / 30, 1040)
    assert board.pairs_ma("status") == [0, 0, 16]


@pytest.mark.parametrize("ma_per_s", [3, 8, -3])
def test_a_moving_target_is_followed_about_one_fade_behind(rig, ma_per_s):
    board = rig(boards.STRIP)
    first_ma, length_ms = (1 if ma_per_s > 0 else 25), 24_000 / abs(ma_per_s)
    board.ask("strip", "change", f"{first_ma}mA", 0)

    def request(ms):
        return "change", f"{first_ma + ma_per_s * ms / 1000:.2f}mA", 500

    lights = [max(light.values()) for light in repeat(board, "strip", request, 100, length_ms)]
    assert lights == sorted(lights, reverse=ma_per_s < 0)
    behind_ma = first_ma + ma_per_s * (length_ms - 500) / 1000
    assert board.current_ma("strip") == pytest.approx(behind_ma, abs=1.01)


@pytest.mark.parametrize("config", [boards.STATUS_RGB, HARDWARE_RGB + "gamma = 2.2"])
def test_a_moving_colour_is_followed(rig, config):
    board = rig(config)
    (led,) = board.board.leds
    board.ask(led, "change", "50% red", 0)
    full_ma = board.current_ma(led)

    def request(ms):
        blue = min(round(ms / 5000 * 255), 255)
        return "change", f"50% {255 - blue},0,{blue}", 1000 + blue % 2

    lights = repeat(board, led, request, 1000 / 30, 5000)
    reds = [next(iter(light.values())) for light in lights]
    assert reds == sorted(reds, reverse=True)
    assert reds[-1] == pytest.approx(full_ma / 5, abs=full_ma / 20)


def test_a_fade_that_turns_round_between_two_levels_does_not_jump(rig):
    board = rig(boards.STRIP)
    board.ask("strip", "change", "1mA", 0)
    board.ask("strip", "change", "11mA", 10_000)
    board.wait(4800)  # it is at 5.8 mA, and shows 5
    board.ask("strip", "change", "3mA", 2800)
    frames = board.film("strip", 2900)
    assert currents(frames) == [5, 4, 3]
    assert [ms for ms, _ in frames] == pytest.approx([0, 1800, 2800], abs=3)


@pytest.mark.parametrize("ms", [0, 100])
@pytest.mark.parametrize(("step", "current_ma"), [("1-", 22), ("+1", 23), ("2mA-", 21)])
def test_a_step_starts_from_a_limit_that_is_still_fading_in(rig, ms, step, current_ma):
    board = rig(boards.STRIP + 'brightness = "max"')
    led = board.board.leds["strip"]
    board.do(board.board.holds.add_limit, led, ":1.1", "5mA", 20_000, "")
    board.wait(2100)
    board.ask("strip", "change", step, ms)
    board.wait(150)
    assert (board.current_ma("strip"), led.is_changing) == (current_ma, True)
    board.wait(18_000)
    assert (board.current_ma("strip"), led.is_changing) == (5, False)


def edges_ms(board, led, ms, period_ms):
    """The times at which the LED lights up, on the clock and within the period."""
    now_ms = board.loop.ns / 1e6
    frames = board.film(led, ms)
    return [round(now_ms + at_ms) % period_ms for at_ms, ma in frames[1:] if ma]


@pytest.mark.parametrize(
    "request_",
    [
        ("play", boards.blink(500, 500), -1),
        ("play_values", [("last", 0), ("last", 500), ("off", 0), ("off", 500)], -1),
    ],
)
def test_the_same_endless_pattern_keeps_its_phase(rig, request_):
    board = rig(boards.PIN)
    lights = repeat(board, "led", lambda _: request_, 240, 2400)
    assert [max(light.values()) for light in lights] == [0, 20, 20, 0, 0, 20, 20, 0, 0, 20]


@pytest.mark.parametrize("repeats", [(-1, 5), (5, -1), (5, 5)])
def test_a_counted_pattern_always_starts_afresh(rig, repeats):
    board = rig(boards.PIN)
    for count in repeats:
        board.ask("led", "play", boards.blink(500, 500), count)
        board.wait(10)
        assert board.current_ma("led") == 20
        board.wait(600)


@pytest.mark.parametrize("how", ["pattern", "hold"])
@pytest.mark.parametrize("is_added_later", [False, True])
def test_in_step_starts_each_cycle_at_a_multiple_of_its_length(rig, how, is_added_later):
    board = rig(boards.PIN + "in_step = true" * (not is_added_later))
    board.wait(700 - board.loop.ns // 10**6 % 700 + 123)
    if how == "hold":
        board.hold("led", boards.blink(100, 600))
    else:
        board.ask("led", "play", boards.blink(100, 600), -1)
    board.wait(10)
    if is_added_later:
        assert edges_ms(board, "led", 1400, 700) == pytest.approx([123, 123], abs=1)
        board.reload(boards.PIN + "in_step = true")
    assert edges_ms(board, "led", 1400, 700) == [0, 0]


def test_in_step_leaves_counted_patterns_and_steady_holds_alone(rig):
    board = rig(boards.STRIP + "in_step = true")
    board.wait(1000 - board.loop.ns // 10**6 % 1000 + 600)
    board.ask("strip", "play", boards.blink(500, 500), 1)
    board.wait(10)
    assert board.current_ma("strip") == 25
    board.wait(1000)
    board.hold("strip", [("max", 2500)])
    board.wait(1050)
    assert board.current_ma("strip") == 10


def test_a_repeated_switch_on_with_a_fade_arrives_on_time(rig):
    board = rig(boards.STRIP + 'brightness = "max"')
    board.ask("strip", "switch", "off", 0)
    for _ in range(10):
        board.ask("strip", "switch", "on", 1000)
        board.wait(101)
    assert board.current_ma("strip") == 25


def test_a_fade_of_colour_does_not_prolong_the_brightness_of_a_blink(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "1mA red", 0)
    board.ask("status", "play_values", [("max green", 0), ("max green", 500), ("off", 500)], -1)
    board.wait(100)
    board.ask("status", "fade_color", "blue", 1_800_000)
    board.wait(100)
    assert board.pairs_ma("status") == [1, 0, 0]
