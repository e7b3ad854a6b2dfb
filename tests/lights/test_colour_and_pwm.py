from itertools import pairwise

import pytest

from ledctld.vocabulary.errors import InvalidValueError, UnsupportedError

from support import boards


def pairs(board):
    return list(board.channels_ma("status").values())[::2]


def test_colour_sets_the_pairs_and_level_is_that_of_the_brightest(rig):
    board = rig(boards.STATUS + 'rgb = ["c", "a", "b"]')
    board.ask("status", "set_color", (0.5, 0.25, 0.0))
    board.ask("status", "set_brightness", 1.0)
    assert (pairs(board), board.reported_ma("status")) == ([8, 0, 16], 16)
    board.ask("status", "set_current", 4.0)
    assert pairs(board) == [2, 0, 4]
    with pytest.raises(InvalidValueError, match="out of this colour's reach; valid: 0 to 32"):
        board.ask("status", "set_level", 33)
    board.ask("status", "set_channels", ["LEDA1"])
    assert (pairs(board), board.reported_ma("status")) == ([2, 0, 0], 2)


@pytest.mark.parametrize("brightness", [0.04, 0.3, 0.96])
def test_regen_pwm_keeps_the_hue(rig, brightness):
    board = rig(boards.STATUS_RGB_PWM)
    board.ask("status", "set_color", (1.0, 0.25, 1 / 64))
    board.ask("status", "set_brightness", brightness)
    board.wait(100)
    assert pairs(board) == pytest.approx([ma * brightness for ma in (32, 8, 0.5)], rel=0.001)


@pytest.mark.parametrize("config", [boards.KEYS_SOFT_PWM, boards.KEYS_HARD_PWM])
def test_cat3604a_pwm_never_touches_en_and_rests_at_the_ends(rig, config):
    board = rig(config)
    board.ask("keys", "set_level", 51)
    board.sim_chip("keys").edges.clear()
    board.wait(100)
    assert board.current_ma("keys") == pytest.approx(4)
    assert len({bits for _, bits in board.sim_chip("keys").edges}) == 2
    assert all(bits & 1 for _, bits in board.sim_chip("keys").edges)
    for level in (255, 0):
        board.ask("keys", "set_level", level)
        before = board.traffic()
        board.wait(100)
        assert (board.current_ma("keys"), board.traffic()) == (
            pytest.approx(level / 255 * 20),
            before,
        )


def test_an_unsupported_set_lists_those_that_work(rig):
    board = rig(boards.KEYS.replace('"GPIO19"', '"high"') + boards.PANEL)
    can = r"\[\], \[LED1, LED2\], \[LED1, LED2, LED3\], \[LED1, LED2, LED3, LED4\]$"
    with pytest.raises(UnsupportedError, match=can):
        board.ask("keys", "set_channels", ["LED1"])
    with pytest.raises(UnsupportedError, match=r"\[\], \[LED1, LED2, LED3\]$"):
        board.ask("panel", "set_channels", ["LED1"])
    with pytest.raises(InvalidValueError, match='no channel "LED9"'):
        board.ask("panel", "set_channels", ["led9"])


@pytest.mark.parametrize("after_ms", range(10))
def test_a_new_colour_never_lengthens_a_lit_phase_of_regen_pwm(rig, monkeypatch, after_ms):
    board = rig(boards.STATUS_RGB_PWM)
    board.ask("status", "change", "20% red", 0)
    model, edges = board.sim_chip("status").model, []
    write = model.write

    def record(time_ns, register, value):
        if register == 3:  # RegEn
            edges.append((time_ns, value))
        write(time_ns, register, value)

    monkeypatch.setattr(model, "write", record)
    board.wait(20 + after_ms)
    board.ask("status", "change", "20% #40ff80", 0)
    board.wait(30)
    lit_ns = [end_ns - start_ns for (start_ns, lit), (end_ns, _) in pairwise(edges) if lit]
    assert max(lit_ns) == pytest.approx(2_000_000, rel=0.01)  # 20% of 10 ms


def test_the_simulator_averages_after_a_reload_has_added_pwm(rig):
    board = rig(boards.STATUS_RGB + 'brightness = "25%"')
    board.reload(boards.STATUS_RGB_PWM + 'brightness = "25%"')
    board.wait(100)
    assert board.current_ma("status") == pytest.approx(8)
