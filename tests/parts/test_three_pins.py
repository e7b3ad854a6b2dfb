"""A colour LED on three pins, judged by their edges."""

import re
from itertools import pairwise

import pytest

from ledctld.vocabulary.errors import ConfigError

from support import boards, judge
from support.rig import spec_of

RED, GREEN, BLUE = 1, 2, 4


def duties(board, bits=(RED, GREEN, BLUE), is_inverted=False):
    chip = board.sim_chip("led")
    chip.catch_up()
    chip.edges.clear()
    board.wait(50)
    chip.catch_up()
    found = []
    for bit in bits:
        edges = [(ns, bool(now & bit) != is_inverted) for ns, now in chip.edges]
        edges = [b for a, b in pairwise(edges) if a[1] != b[1]]
        found.append(judge.duty(edges) if edges else bool(chip.bits & bit) != is_inverted)
    return found


@pytest.mark.parametrize(
    ("config", "bits"),
    [
        (boards.PIN_RGB_SOFT, (1, 2, 4)),
        (boards.PIN_RGB_LOW, (1, 2, 4)),
        (boards.PIN_RGB_MIXED, (2, 1, 4)),  # the line comes before the outputs
    ],
)
def test_each_pin_has_its_colours_duty(rig, config, bits):
    board = rig(config)
    for value, wanted in [
        ("50% #ff8000", [0.5, 0.251, 0]),
        ("100% #3366ff", [0.2, 0.4, 1]),
        ("10% white", [0.1, 0.1, 0.1]),
        ("100% cyan", [0, 1, 1]),
        ("off", [0, 0, 0]),
    ]:
        board.ask("led", "change", value, 0)
        found = duties(board, bits, "active_low" in config)
        assert found == pytest.approx(wanted, abs=0.003), value
        assert list(board.channels_ma("led").values()) == pytest.approx([20 * d for d in found])


def test_balance_channels_holds_and_scenes_apply(rig):
    board = rig(boards.PIN_RGB_SOFT + 'balance = [1, 0.5, 0.8]\n[scene.s]\nled = "50% blue"')
    board.ask("led", "change", "100% white", 0)
    assert duties(board) == pytest.approx([1, 0.5, 0.8])
    board.ask("led", "set_channels", ["RED", "BLUE"])
    assert duties(board) == pytest.approx([1, 0, 0.8])
    board.do(board.board.apply_scene, "s", 0)
    board.wait(10)
    assert duties(board) == pytest.approx([0, 0, 0.4])
    board.hold("led", [("30% red", 0)])
    board.wait(10)
    assert duties(board) == pytest.approx([0.3, 0, 0])


def test_a_colour_changes_as_one_within_the_same_period(rig):
    board = rig(boards.PIN_RGB_SOFT)
    board.ask("led", "change", "50% red", 0)
    board.wait(10.3)
    board.ask("led", "change", "50% cyan", 0)
    board.wait(10)
    chip = board.sim_chip("led")
    chip.catch_up()
    assert {bits for _, bits in chip.edges} == {0, RED, GREEN | BLUE}
    assert len({ns % 2_500_000 for ns, bits in chip.edges if bits}) == 1


def test_a_fade_between_colours_moves_each_pin_one_way(rig):
    board = rig(boards.PIN_RGB_SOFT + 'color = "red"\nbrightness = "max"')
    board.ask("led", "fade_color", "blue", 1000)
    seen = []
    for _ in range(55):
        seen.append(tuple(board.channels_ma("led").values()))
        board.wait(20)
    red, green, blue = zip(*seen, strict=True)
    assert list(red) == sorted(red, reverse=True) and list(blue) == sorted(blue)
    assert seen[-1] == (0, 0, 20) and not any(green) and len(set(red)) > 40


def test_without_pwm_each_pin_is_on_or_off_and_the_daemon_says_which(rig):
    board = rig(boards.PIN_RGB)
    led = board.board.leds["led"]
    for color, wanted in [("#ff8000", [1, 1, 0]), ("#ff4000", [1, 0, 0]), ("#000010", [0, 0, 1])]:
        board.ask("led", "change", f"5% {color}", 0)
        assert duties(board) == wanted
        lit = led.chip.lit_channels()
        assert lit == sorted(name for name, ma in board.channels_ma("led").items() if ma)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        (boards.PIN_RGB + 'pin = "GPIO5"', "pin: rgb takes its place"),
        (boards.PIN_RGB.replace(', "GPIO22"', ""), "rgb: must list the red"),
        (boards.PIN_RGB.replace("GPIO22", "GPIO17"), "already used by chip.led.rgb"),
        (boards.PIN_RGB + "balance = [1, 0.4, 1]", "add pwm_hz"),
        (boards.PIN_RGB_MIXED.replace("400", "5000"), "software PWM goes up to"),
        (boards.PIN_RGB + 'red = "GPIO5"', 'did you mean "rgb"'),
        (boards.PIN + 'color = "red"', "color: is for a colour LED"),
    ],
)
def test_a_mistake_gets_its_cure(config, words):
    with pytest.raises(ConfigError, match=words):
        spec_of(config)


def test_the_trace_has_each_pin_by_itself(world):
    config = boards.PIN_RGB_MIXED + 'color = "#ffff33"\nbrightness = "max"\non_stop = "keep"'
    world.start(config, "--trace", path := world.folder / "pins.vcd")
    world.stop()
    head, _, body = path.read_text().partition("$enddefinitions")
    names = dict(re.findall(r"\$var wire 1 (\S+) (\S+)", head))
    last = {names[code]: int(bit) for bit, code in re.findall(r"(?m)^([01])(\S+)$", body)}
    red, blue = (sum(last[f"led.{c}_high{n}"] << n for n in range(8)) for c in ("red", "blue"))
    assert (red, last["led.green"]) == (255, 1) and blue == pytest.approx(0x33, abs=1)
