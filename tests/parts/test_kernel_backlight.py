"""part = "backlight", judged by what the fake panel shows and never by its files."""

import asyncio
import errno
import os
from datetime import datetime

import pytest

from ledctld.config.summary import summary
from ledctld.lights.board import Board
from ledctld.lights.facts import Facts
from ledctld.vocabulary.errors import UnavailableError
from ledctld.wires.linux import LinuxWires
from ledctld.wires.threads import Workers

from support.rig import Store, spec_of

SCREEN = '[chip.screen]\npart = "backlight"\n'
NIGHT = '[auto.screen]\nnight = {{ from = "22:00", to = "07:00", limit = "{}" }}\n'


def midnight():
    return datetime(2000, 1, 1)


def level(board):
    return board.board.leds["screen"].player.level


def chip(board):
    return board.board.chips["screen"]


@pytest.mark.parametrize(("most", "found"), [(255, 200), (31, 7), (1, 1), (1023, 999), (255, 0)])
def test_adding_the_table_changes_no_light_and_level_is_the_kernels_number(
    lights, start, most, found
):
    panel = lights.backlight(max_brightness=most, brightness=found)
    board = start(SCREEN)
    board.wait(20_000)
    assert (panel.history, level(board)) == ([found], found)
    for number in (1, most // 2, most):
        board.ask("screen", "set_level", number)
        assert panel.shown == number


def test_a_number_that_the_driver_never_sent_is_sent(lights, start):
    panel = lights.backlight(brightness=255)
    panel.shown = 0
    assert level(start(SCREEN)) == panel.shown == 255


def test_a_large_range_is_thinned_and_keeps_a_number_between_two_levels(lights, start):
    panel = lights.backlight(max_brightness=96_000, brightness=50_001)
    board = start(SCREEN)
    panel.write("brightness", 70_001)
    board.wait(20_000)
    assert set(panel.history) == {50_001, 70_001} and panel.shown == 70_001
    assert len(board.board.leds["screen"].spec.levels_ma) <= 1024
    for value, number in (("1", 1), ("max", 96_000), ("50%", 48_000)):
        board.ask("screen", "change", value, 0)
        assert panel.shown == pytest.approx(number, rel=0.002)


def test_min_duty_and_max_current_bound_the_levels(lights, start):
    panel = lights.backlight(brightness=255)
    board = start(SCREEN + 'min_duty = "20%"\nmax_current = "60%"')
    assert panel.history == [153]
    for written, shown in ((3, 51), (250, 153), (0, 0)):
        panel.write("brightness", written)
        board.wait(5000)
        assert panel.shown == shown


def test_the_key_brightness_and_a_saved_setting_come_before_the_found_light(lights, start):
    panel = lights.backlight()
    board = start(SCREEN + 'brightness = "100"')
    board.ask("screen", "set_level", 30)
    board.do(board.board.stop, True)
    panel.write("brightness", 13)
    start(SCREEN, after=board)
    assert panel.history == [100, 30, 13, 30]


@pytest.mark.parametrize(("found", "after_reboot"), [(200, 200), (0, 25)])
def test_the_found_light_is_saved_unless_it_is_dark(lights, start, run_dir, found, after_reboot):
    panel = lights.backlight(brightness=found)
    board = start(SCREEN)
    board.do(board.board.stop, False, True)
    (run_dir / "backlight:10-0045").unlink()
    panel.write("brightness", 25)
    start(SCREEN, after=board)
    assert panel.shown == after_reboot


def test_a_restart_at_night_does_not_take_the_dimmed_light_for_the_setting(lights, start):
    panel = lights.backlight()
    board = start(SCREEN + "restore = false\n" + NIGHT.format("20"), local_time=midnight)
    start(SCREEN + "restore = false\n", after=board)
    assert panel.history == [20, 200]


def test_another_programs_write_is_a_setting_and_limits_still_apply(lights, start):
    panel = lights.backlight()
    board = start(SCREEN + NIGHT.format("50"), local_time=midnight)
    for written in (30, 120, 121, 122, 123, 124, 125):
        panel.write("brightness", written)
        board.wait(5000)
        assert panel.shown == level(board) == min(written, 50)
    assert (chip(board).state, chip(board).counters["repairs"]) == ("ok", 0)
    board.reload(SCREEN)
    board.wait(10_000)
    assert panel.shown == 125


def test_another_programs_write_ends_a_fade_but_a_newer_request_wins(lights, start):
    panel = lights.backlight()
    board = start(SCREEN)
    board.ask("screen", "change", "1", 2000)
    board.wait(500)
    panel.write("brightness", 222)
    panel.history.clear()
    board.wait(10_000)
    assert (set(panel.history), level(board)) == ({222}, 222)
    panel.write("brightness", 5)
    board.ask("screen", "set_level", 77)
    board.wait(10_000)
    assert panel.shown == level(board) == 77


def test_a_write_is_noticed_without_waiting_for_the_periodic_check(lights, run_dir, monkeypatch):
    monkeypatch.setattr("ledctld.drivers.chip.CHECK_INTERVAL_NS", 10**15)
    panel = lights.backlight()
    # A writer that closes a FIFO wakes its poller once, as a write to sysfs does.
    (event := panel.folder / "actual_brightness").unlink()
    os.mkfifo(event)

    async def scenario():
        board = Board(LinuxWires(Workers(), None, str(run_dir)), Store())
        await board.apply(spec_of(SCREEN))
        for number in (200, 40, 41):
            while board.leds["screen"].player.level != number:
                await asyncio.sleep(0.005)
            panel.write("brightness", 40 if number == 200 else 41)
            os.close(os.open(event, os.O_WRONLY))
        await board.stop(False)

    asyncio.run(asyncio.wait_for(scenario(), 60))


def test_a_failed_write_is_reported_although_the_file_takes_the_number(lights, start):
    panel = lights.backlight()
    board = start(SCREEN)
    panel.error = errno.EIO
    with pytest.raises(UnavailableError, match="Input/output error"):
        board.ask("screen", "set_level", 10)
    board.wait(10_000)
    assert chip(board).state == "fault"
    panel.error = 0
    board.wait(6000)
    assert (chip(board).state, panel.shown, level(board)) == ("ok", 200, 200)


def test_another_programs_failed_write_does_not_stay_reported_as_shown(lights, start):
    panel = lights.backlight()
    board = start(SCREEN)
    panel.error = errno.EIO
    with pytest.raises(OSError, match="Input/output error"):
        panel.write("brightness", 10)
    panel.error = 0
    board.wait(9000)
    assert panel.shown == level(board) == 10


@pytest.mark.parametrize(("name", "most", "shown"), [("10-0045", 255, 102), ("11-0045", 31, 12)])
def test_a_device_may_come_late_and_come_back_as_another(lights, start, name, most, shown):
    other = lights.backlight("other")
    board = start(SCREEN + 'device = "*-0045"\nbrightness = "40%"')
    assert chip(board).state == "missing" and "present: other" in chip(board).error
    first = lights.backlight()
    board.wait(6000)
    lights.remove(first)
    second = lights.backlight(name, most, most)
    board.wait(10_000)
    assert (first.history, second.history, other.history) == ([102], [shown], [])


def test_two_backlights_need_a_device_key_and_one_cannot_have_two_tables(lights, start):
    lights.backlight("a1"), lights.backlight("b")
    assert "present: a1, b" in chip(start(SCREEN)).error
    board = start('[chip.x]\npart = "backlight"\ndevice = "a*"\n' + SCREEN + 'device = "*1"')
    assert "chip x drives" in chip(board).error


def test_nothing_is_read_or_written_until_the_file_is_ours(lights, start, monkeypatch):
    panel = lights.backlight()
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        board = start(SCREEN)
        assert chip(board).is_starting
        board.wait(3000)
        assert "no permission" in chip(board).error
        panel.write("brightness", 90)  # as systemd-backlight does
    board.wait(6000)
    assert (panel.history, level(board)) == ([90, 90], 90)


def test_a_fade_makes_twenty_writes_a_second_and_ends_on_time(lights, start):
    panel = lights.backlight(brightness=255)
    board = start(SCREEN)
    board.ask("screen", "change", "1", 1000)
    board.wait(1002)
    assert 15 <= len(panel.history) <= 22 and panel.shown == 1


def test_a_curve_in_levels_means_the_kernels_numbers(lights, start):
    panel = lights.backlight(max_brightness=31, brightness=31)
    board = start(SCREEN + '[auto.screen]\nsensor = "s"\ncurve = [[1, "3"], [100, "20"]]')
    board.do(board.board.senses.report, ":1.1", Facts({"s": 500.0}))
    board.wait(20_000)
    assert panel.shown == 20


@pytest.mark.parametrize("darken", [("change", "off"), ("switch", "off")])
@pytest.mark.parametrize("end", ["stop", "removal", "removal after a crash"])
def test_it_is_handed_back_at_its_last_light(lights, start, run_dir, darken, end):
    panel = lights.backlight()
    board = start(SCREEN)
    board.ask("screen", "set_level", 60)
    board.ask("screen", *darken, 0)
    assert panel.shown == 0 and (run_dir / "backlight:10-0045").read_text() == "200\n200\n"
    if end == "stop":
        board.do(board.board.stop, False)
    elif end == "removal":
        board.reload("")
    else:
        start("", after=board)
    assert (panel.shown, os.listdir(run_dir)) == (60, [])


def test_a_restart_a_crash_a_rename_and_a_shutdown_light_nothing(lights, start):
    panel = lights.backlight()
    config = SCREEN + NIGHT.format("off")
    board = start(config, local_time=midnight)
    board.do(board.board.stop, True)
    board = start(config, board, midnight)
    board = start(config, board, midnight)
    board.reload(config.replace("screen", "panel").replace("\n", '\ndevice = "10-0045"\n', 1))
    assert board.board.chips["panel"].state == "ok"
    board.do(board.board.stop, False, True)
    assert set(panel.history) == {0}


@pytest.mark.parametrize(("action", "stopped", "removed"), [("off", 0, 0), ("keep", 20, 200)])
def test_the_other_actions_of_on_stop(lights, start, action, stopped, removed):
    panel = lights.backlight()
    board = start(f'{SCREEN}on_stop = "{action}"\n{NIGHT.format("20")}', local_time=midnight)
    board.do(board.board.stop, False)
    assert panel.shown == stopped
    start("", after=board)
    assert panel.shown == removed


def test_check_lists_the_levels_of_a_device_that_is_there(lights):
    spec = spec_of(SCREEN + 'brightness = "50"')
    assert "not known" in list(summary(spec))[1] and not spec.warnings
    lights.backlight(max_brightness=31)
    assert "levels 0 to 31 in %" in list(summary(spec))[1]


@pytest.mark.parametrize("is_noticed", [False, True])
def test_a_device_that_has_gone_leaves_no_note_for_the_next(lights, start, run_dir, is_noticed):
    first = lights.backlight(brightness=200)
    board = start(SCREEN + "restore = false")
    lights.remove(first)
    board.wait(5000 * is_noticed)
    board.do(board.board.stop, False)
    assert list(run_dir.iterdir()) == []
    second = lights.backlight(brightness=120)
    start(SCREEN)
    assert second.history == [120]


def test_the_note_of_a_dark_backlight_has_a_brightness_that_lights_it(lights, start, run_dir):
    lights.backlight(brightness=0)
    start(SCREEN)
    assert (run_dir / "backlight:10-0045").read_text() == "255\n0\n"


def test_reloads_leave_no_file_open(lights, start):
    lights.backlight()
    board = start(SCREEN)
    before = len(os.listdir("/proc/self/fd"))
    for gamma in range(1, 6):
        board.reload(f"{SCREEN}gamma = 1.{gamma}")
    assert len(os.listdir("/proc/self/fd")) <= before
