"""Stalls, I2C trouble, missing chips, reloads and stops, on the simulator."""

import asyncio
import logging

import pytest

from ledctld.vocabulary.errors import InvalidValueError, UnavailableError

from support import boards


def stall(sim_chip, stall_us, after, every=0):
    sim_chip.stall_ns, sim_chip.stall_after, sim_chip.stall_every = stall_us * 1000, after, every


@pytest.mark.parametrize("led", boards.EZDIM_LEDS)
@pytest.mark.parametrize("stall_us", [230, 1200, 6000])
def test_a_stall_at_every_position(rig, led, stall_us):
    board = rig(boards.ALL)
    for other in boards.EZDIM_LEDS:
        board.ask(other, "set_level", 4)
    chip = board.board.leds[led].chip
    pulses = 5 if led == "panel" else 31
    for position in range(1, pulses + 1):
        board.ask(led, "set_level", 1)
        stall(board.sim_chip(chip.spec.name), stall_us, position)
        board.ask(led, "set_level", 2)
        for other in boards.EZDIM_LEDS:
            assert board.current_ma(other) == pytest.approx(
                boards.LEVELS[other][4 - 2 * (other == led)]
            )
    assert chip.counters["overruns"] == pulses


def test_endless_stalls_go_dark_and_come_back_to_the_last_good_setting(rig, caplog):
    caplog.set_level(logging.INFO)
    board = rig(boards.LCD)
    chip = board.board.chips["lcd"]
    board.ask("lcd_main", "set_level", 9)
    board.ask("lcd_sub", "set_level", 4)
    stall(board.sim_chip("lcd"), 300, 1, 1)
    with pytest.raises(UnavailableError, match="16 pulse trains"):
        board.ask("lcd_main", "set_level", 20)
    assert (chip.state, chip.counters["overruns"]) == ("fault", 16)
    assert board.current_ma("lcd_sub") == board.reported_ma("lcd_sub") == 0
    assert board.store["lcd_main"].brightness.share == 9 / 25
    with pytest.raises(UnavailableError):
        board.ask("lcd_sub", "fade", 1.0, 10)
    board.wait(600_000)
    board.sim_chip("lcd").stall_after = 0
    board.wait(5100)
    assert (chip.state, board.current_ma("lcd_main"), board.current_ma("lcd_sub")) == ("ok", 9, 4)
    assert [record.levelname for record in caplog.records] == ["INFO", "ERROR", "INFO"]


def test_the_newest_of_many_requests_wins_and_they_share_trains(rig):
    board = rig(boards.METER)
    led = board.board.leds["meter"]
    board.do(lambda: asyncio.gather(*(led.set_level(n % 31 + 1) for n in range(1000))))
    assert board.current_ma("meter") == pytest.approx(boards.LEVELS["meter"][999 % 31 + 1])
    assert led.chip.counters["trains"] == 2


def test_steps_in_flight_all_count(rig):
    board = rig(boards.STRIP)
    led = board.board.leds["strip"]
    assert board.do(lambda: asyncio.gather(*(led.step(2) for _ in range(5)))) == [2, 4, 6, 8, 10]
    assert board.current_ma("strip") == 10


def test_a_quick_off_and_on_leaves_time_for_the_shutdown(rig):
    board = rig(boards.METER)
    led = board.board.leds["meter"]
    board.ask("meter", "set_level", 5)
    board.do(lambda: asyncio.gather(led.set_level(0), led.set_level(31)))
    assert board.sim_chip("meter").model.violations == 0
    assert board.current_ma("meter") == pytest.approx(boards.LEVELS["meter"][31])


def test_naks_are_retried_unseen_and_a_dead_bus_is_reported(rig):
    board = rig(boards.STATUS)
    chip = board.board.chips["status"]
    board.sim_chip("status").naks = 5
    board.ask("status_a", "set_current", 8.0)
    assert (chip.state, chip.counters["i2c_errors"], board.current_ma("status_a")) == ("ok", 5, 8)
    board.sim_chip("status").naks = 10**6
    board.wait(4200)
    assert (chip.state, board.reported_ma("status_a")) == ("missing", 0)
    assert "check SDA, SCL, EN and the supply" in chip.error


@pytest.mark.parametrize("then", [(), ("status_a", 5), ("status_b", 0), ("status_c", 7)])
@pytest.mark.parametrize("after_ms", range(0, 12_000, 3000))
def test_lost_registers_are_restored_within_5_s(rig, then, after_ms):
    board = rig(boards.STATUS)
    levels = {"status_a": 20, "status_b": 30, "status_c": 0}
    for led, level in levels.items():
        board.ask(led, "set_level", level)
    board.wait(after_ms)
    board.sim_chip("status").brown_out()
    if then:
        board.ask(then[0], "set_level", then[1])
        levels[then[0]] = then[1]
    board.wait(5000)
    assert {led: board.current_ma(led) * 2 for led in levels} == levels


def test_registers_lost_while_dark_do_not_spoil_the_next_light(rig):
    board = rig(boards.STATUS)
    board.ask("status_a", "set_current", 8.0)
    board.ask("status_a", "set_enabled", False)
    board.sim_chip("status").brown_out()
    board.ask("status_a", "set_enabled", True)
    assert board.current_ma("status_a") == 8


@pytest.mark.parametrize("led", boards.LEVELS)
def test_an_unplugged_chip_is_missing_and_returns_by_itself(rig, led):
    board = rig(boards.ALL)
    board.ask(led, "set_level", 1)
    chip = board.board.leds[led].chip
    board.sim_chip(chip.spec.name).unplug()
    board.wait(60_000)
    assert [name for name, c in board.board.chips.items() if c.state != "ok"] == [chip.spec.name]
    board.sim_chip(chip.spec.name).absent = False
    board.wait(10_000)
    assert board.current_ma(led) == pytest.approx(boards.LEVELS[led][1])


def test_a_reload_that_changes_only_led_keys_moves_no_wire(rig):
    board = rig(boards.ALL)
    for led in boards.LEVELS:
        board.ask(led, "set_brightness", 1.0)
    before = board.traffic()
    changed = boards.ALL.replace("rset =", "gamma = 2\nrset =").replace("= 27", '= "gpio27"')
    board.reload(changed.replace("i2c = 0", "i2c = 0\nb.gamma = 2"))
    assert board.traffic() == before
    board.ask("meter", "set_brightness", 0.5)
    assert board.current_ma("meter") == pytest.approx(boards.LEVELS["meter"][8])


def test_a_reload_darkens_what_it_removes_and_carries_the_setting_to_a_new_wiring(rig):
    board = rig(boards.PANEL + 'on_stop = "keep"\n' + boards.STRIP)
    board.ask("panel", "set_level", 3)
    board.ask("strip", "set_level", 7)
    old = [board.sim_chip("panel"), board.sim_chip("strip")]
    board.reload(boards.STRIP.replace("GPIO25", "GPIO9"))
    assert [max(sim_chip.currents_ma().values()) for sim_chip in old] == [0, 0]
    assert (list(board.board.leds), board.current_ma("strip")) == (["strip"], 7)


def test_a_stop_keeps_the_setting_not_the_effect(rig):
    keep = 'on_stop = "keep"\n'
    board = rig(boards.STRIP + keep + boards.PANEL + boards.KEYS_SOFT_PWM + keep)
    for led in board.board.leds:
        board.ask(led, "set_brightness", 0.4)
    board.hold("strip", boards.blink(10, 10))
    board.do(board.board.stop, False)
    board.wait(100)
    assert [board.current_ma(led) for led in ("strip", "panel", "keys")] == [10, 0, 0]


def test_restore_and_first_brightness(rig):
    config = boards.STRIP + 'brightness = "5mA"\n'
    first = rig(config)
    assert first.current_ma("strip") == 5
    first.ask("strip", "set_level", 0)
    assert rig(config, first.store).current_ma("strip") == 0
    assert rig(config + "restore = false", first.store).current_ma("strip") == 5


def test_a_chip_that_is_never_idle_is_checked_all_the_same(rig):
    board = rig(boards.STATUS)
    board.ask("status_b", "set_current", 8.0)
    board.ask("status_a", "play", [(0.1, 10), (1.0, 10)], -1)
    board.wait(100)
    board.sim_chip("status").brown_out()
    board.wait(5000)
    assert board.current_ma("status_b") == 8


def test_a_reload_gives_a_new_first_brightness_only_to_an_led_that_was_never_set(rig):
    board = rig(boards.STRIP)
    board.reload(boards.STRIP + 'brightness = "5mA"')
    assert board.current_ma("strip") == 5
    board.ask("strip", "set_current", 5.0)
    board.reload(boards.STRIP + 'brightness = "9mA"')
    assert board.current_ma("strip") == 5


@pytest.mark.parametrize(("pulse_us", "error"), [(100, InvalidValueError), (20, UnavailableError)])
def test_a_trial_that_cannot_be_written_is_an_error_and_leaves_no_hold(rig, pulse_us, error):
    board = rig(boards.METER + 'brightness = "9"')
    led = board.board.leds["meter"]
    stall(board.sim_chip("meter"), 90, 1, 1)  # which a pulse of 1 us can bear
    with pytest.raises(error):
        board.do(board.board.holds.show_trial, led, ":1.1", 2, {"pulse_us": pulse_us}, ["all"])
    board.wait(2000)
    assert (led.source, board.current_ma("meter")) == ("setting", board.reported_ma("meter"))
    assert led.player.level == 9
