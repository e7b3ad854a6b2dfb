"""What a driver must do on the wires, beyond ending at the right level."""

from contextlib import nullcontext

import pytest

from ledctld.vocabulary.errors import LeftDarkError, UnavailableError, WireError

from support import boards


def test_resync_repairs_a_chip_that_counted_a_glitch(rig):
    board = rig(boards.METER)
    board.ask("meter", "set_level", 20)
    board.wait(1)
    for bits in (0, 1):
        board.sim_chip("meter").drive(board.loop.ns, 1, bits)
        board.loop.spend(1000)
    assert board.current_ma("meter") == pytest.approx(boards.LEVELS["meter"][19])
    board.do(board.board.chips["meter"].resync, lambda error: None)
    board.wait(10)
    assert board.current_ma("meter") == pytest.approx(boards.LEVELS["meter"][20])


@pytest.mark.parametrize(("level", "bits"), [(20, 0), (0, 1)])
def test_an_inherited_model_is_not_trusted_if_the_lines_have_moved(rig, level, bits):
    board = rig(boards.METER)
    board.ask("meter", "set_level", level)
    board.wait(1)
    board.sim_chip("meter").drive(board.loop.ns, 1, bits)
    board.wait(5)
    board.reload(boards.METER + "restore = false")  # a new driver, on the same lines
    board.wait(5)
    assert board.current_ma("meter") == pytest.approx(boards.LEVELS["meter"][level])


@pytest.mark.parametrize("config", [boards.KEYS, boards.KEYS_SOFT_PWM])
def test_a_cat3604a_has_its_code_before_it_wakes(rig, config):
    board = rig(config)
    board.ask("keys", "set_channels", ["LED2"])
    board.sim_chip("keys").edges.clear()
    board.ask("keys", "set_brightness", 1.0)
    assert [bits for _, bits in board.sim_chip("keys").edges] == [0b0010, 0b0011]


@pytest.mark.parametrize("phase_ms", [1, 7])
def test_regen_pwm_is_left_dark_for_a_restart_in_either_phase(rig, phase_ms):
    board = rig(boards.STATUS_RGB_PWM)
    board.ask("status", "set_brightness", 0.5)
    board.wait(phase_ms)
    board.do(board.board.stop, True)
    board.wait(100)
    assert board.current_ma("status") == board.reported_ma("status") == 0


@pytest.mark.parametrize(("keys", "told"), [("", True), ('brightness = "50%"', False)])
def test_the_journal_says_why_a_panel_that_the_firmware_lit_goes_dark(rig, caplog, keys, told):
    board = rig(boards.PANEL)
    board.reload("")
    board.sim_chip("panel").drive(board.loop.ns, 1, 1)
    assert not caplog.text
    board.reload(boards.PANEL + keys)
    assert ('add brightness = "50%"' in caplog.text) == told


def test_a_trial_tells_what_it_sent_and_owes_nothing_to_balance(rig):
    board = rig(boards.METER + boards.STATUS_RGB + "balance = [0, 0.5, 0.5]")
    show, leds = board.board.holds.show_trial, board.board.leds
    board.do(show, leds["status"], ":1.1", 64, {}, ["LEDA1"])
    assert board.pairs_ma("status") == [32, 0, 0]
    board.do(
        show, leds["meter"], ":1.1", 28, {"reset": 1, "setup_us": 70, "last_low_us": 90}, ["all"]
    )
    wake, *times = (ns for ns, _ in board.sim_chip("meter").edges)
    tried = board.board.chips["meter"].last_trial
    assert (tried["pulses"], len(times)) == (3, 6)
    assert tried["setup_us"] == pytest.approx((times[0] - wake) / 1000, abs=1)
    assert 90 <= (times[-1] - times[-2]) / 1000 <= tried["longest_low_us"] < 92


@pytest.mark.parametrize("error", [LeftDarkError, WireError])
def test_only_a_fault_that_leaves_the_chip_dark_accepts_a_request_for_dark(rig, error):
    board = rig(
        boards.PIN_HARD + 'brightness = "50%"\n[scene.s]\nled = "off"\n[scene.t]\nled = "9"'
    )

    def refuse(*_):
        raise error("no such period")

    board.wires.set_pwm = refuse
    board.do(board.board.chips["led"].resync, lambda _: None)
    board.wait(100)
    led, scene = board.board.leds["led"], board.board.apply_scene
    dark = [(led.switch, "off", 0), (led.change, "0%", 500), (scene, "s", 0)]
    lit = [(led.change, "max", 0), (led.play_values, [("max", 9), ("off", 9)], 1), (scene, "t", 0)]
    for request in lit + dark:
        is_met = error is LeftDarkError and request in dark
        with nullcontext() if is_met else pytest.raises(UnavailableError, match="no such period"):
            board.do(*request)
    assert led.resolved.brightness == (0 if error is LeftDarkError else 0.5)
