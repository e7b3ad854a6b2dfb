"""Colours, fades, patterns, holds, ceilings, `balance` and reloads in any order, judged by the
registers of a simulated CAT3626. The expected currents are worked out here, from the manual."""

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from support import boards
from support.rig import Rig

COLORS = {
    "red": (255, 0, 0),
    "blue": (0, 0, 255),
    "white": (255, 255, 255),
    "black": (0, 0, 0),
    "#100000": (16, 0, 0),
    "#ff8000": (255, 128, 0),
    "#2040c0": (32, 64, 192),
}
colors, percents = st.sampled_from(list(COLORS)), st.sampled_from([0, 3, 10, 50, 77, 100])
balances = st.sampled_from([[1, 1, 1], [0.5, 0.4, 0.4], [1, 0.25, 0.7]])
FADE_MS = 300


def pairs_ma(board):
    """From the registers: the simulator would take a quick change for PWM, and give its mean."""
    *codes, switches = (board.sim_chip("status").model.read(n) & 0x3F for n in range(4))
    return [(code + 1) / 2 * bool(switches >> 2 * pair & 3) for pair, code in enumerate(codes)]


def film(board, ms):
    frames = [pairs_ma(board)]
    for _ in range(ms // 5):
        board.wait(5)
        frames.append(pairs_ma(board))
    return frames


def assert_straight(frames):
    for pair in zip(*frames, strict=True):
        assert list(pair) in (sorted(pair), sorted(pair, reverse=True)), pair


def ceiling(board, value, ms=0):
    led = board.board.leds["status"]
    return board.do(board.board.holds.add_ceiling, led, ":1.1", value, ms, "test")


def release(board, hold):
    board.do(board.board.holds.release, board.board.leds["status"], hold)


class ColorLed(RuleBasedStateMachine):
    @initialize(balance=balances)
    def start(self, balance):
        self.board = Rig(f"{boards.STATUS_RGB}balance = {balance}")
        self.balance, self.percent, self.color, self.enabled = balance, 0, "white", True
        self.pattern = self.hold = self.ceiling = None  # the last two: an id, and what it shows

    def teardown(self):
        if hasattr(self, "board"):
            self.board.__exit__()

    def wanted_ma(self):
        percent, color = self.percent * self.enabled, self.color
        if self.hold or self.pattern:
            percent, color = 100, self.hold[1] if self.hold else self.pattern
        pairs = [
            32 * percent / 100 * byte / 255 * weight
            for byte, weight in zip(COLORS[color], self.balance, strict=True)
        ]
        if self.ceiling and not self.hold:
            most_ma = 32 * max(self.balance) * self.ceiling[1] / 100
            pairs = [ma * min(most_ma / (max(pairs) or 1), 1) for ma in pairs]
        return pairs

    def settle(self):
        self.board.wait(20)
        # Half a level for the brightest pair's rounding, and half for each pair's own.
        assert pairs_ma(self.board) == pytest.approx(self.wanted_ma(), abs=0.51)
        assert max(pairs_ma(self.board)) == self.board.reported_ma("status")

    def fade(self, method, argument):
        self.board.wait(5)
        self.pattern, before = None, pairs_ma(self.board)
        self.board.ask("status", method, argument, FADE_MS)
        frames = [before, *film(self.board, FADE_MS + 20)]
        if not self.ceiling:  # which scales the pairs that it caps
            assert_straight(frames[2:])  # from the fade's first write
        for early, end, start in zip(frames[3], frames[-1], before, strict=True):
            assert self.ceiling or abs(early - start) <= abs(end - start) / 4 + 0.5, "it jumped"
        self.settle()

    @rule(percent=percents, color=colors, ms=st.sampled_from([0, FADE_MS]))
    def change(self, percent, color, ms):
        self.percent, self.color, self.enabled, self.pattern = percent, color, True, None
        if ms:
            return self.fade("change", f"{percent}% {color}")
        self.board.ask("status", "change", f"{percent}% {color}", 0)
        return self.settle()

    @rule(percent=percents, first=colors, second=colors)
    def change_in_mid_fade(self, percent, first, second):
        self.board.ask("status", "change", f"90% {first}", 1000)
        self.board.wait(402)
        self.percent, self.color, self.enabled = percent, second, True
        self.fade("change", f"{percent}% {second}")

    @rule(color=colors)
    def fade_color(self, color):
        if self.pattern:  # a fade of the colour alone starts from the setting, as after a stop
            self.board.ask("status", "stop")
        self.color = color
        self.fade("fade_color", color)

    @rule()
    def fade_off(self):
        self.enabled = False
        self.fade("switch", "off")

    @rule(color=colors)
    def play(self, color):
        self.pattern = color
        self.board.ask("status", "play_values", [(color, 0), (color, 100)], -1)
        self.settle()

    @rule(color=colors)
    def hold_or_release(self, color):
        if self.hold:
            release(self.board, self.hold[0])
        self.hold = None if self.hold else (self.board.hold("status", [(color, 0)]), color)
        self.settle()

    @rule(percent=percents)
    def cap_or_release(self, percent):
        if self.ceiling:
            release(self.board, self.ceiling[0])
        self.ceiling = None if self.ceiling else (ceiling(self.board, f"{percent}%"), percent)
        self.settle()

    @precondition(lambda self: not self.ceiling)
    @rule(ms=st.sampled_from([0, 100]))
    def a_ceiling_above_the_light(self, ms):
        before = pairs_ma(self.board)
        hold = ceiling(self.board, f"{max(before)}mA", ms)
        assert film(self.board, 120) == [before] * 25
        release(self.board, hold)

    @rule(balance=balances)
    def reload(self, balance):
        self.balance = balance
        self.board.reload(f"{boards.STATUS_RGB}balance = {balance}")
        self.settle()


TestColorLed = ColorLed.TestCase
TestColorLed.settings = settings(max_examples=100, stateful_step_count=20, phases=[Phase.generate])


def test_a_dim_blue_after_a_bright_red_never_overshoots(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "100% red", 0)
    board.ask("status", "change", "10% blue", 2000)
    assert_straight(frames := film(board, 2020))
    assert (frames[200], frames[-1]) == ([16, 0, 1.5], [0, 0, 3])


def test_off_in_a_red_pattern_over_a_blue_setting_shows_no_blue(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "blue", 0)
    board.ask("status", "play_values", [("red", 0), ("red", 100)], -1)
    board.wait(10)
    board.ask("status", "switch", "off", 500)
    assert {blue for _, _, blue in film(board, 520)} == {0}


@pytest.mark.parametrize(
    "hiding", [("change", "#100000", 0), ("change", "black", 0), ("set_channels", [])]
)
def test_a_full_ceiling_does_not_dim_a_pattern_over_a_dark_setting(rig, hiding):
    board = rig(boards.STATUS_RGB)
    board.ask("status", *hiding)
    board.ask("status", "play_values", [("red", 0), ("red", 100)], -1)
    ceiling(board, "100%")
    board.wait(20)
    assert pairs_ma(board) == [32, 0, 0]


def test_under_a_ceiling_a_fade_to_black_is_a_fade(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "red", 0)
    ceiling(board, "50%")
    board.wait(10)
    board.ask("status", "fade_color", "black", 1000)
    assert len({red for red, _, _ in film(board, 1020)}) == 33


def test_a_colour_fades_in_its_own_time_while_a_slower_fade_goes_on(rig):
    board = rig(boards.STATUS_RGB)
    board.ask("status", "change", "25% red", 0)
    board.ask("status", "change", "100%", 3000)
    board.ask("status", "fade_color", "blue", 1000)
    board.wait(1010)
    assert pairs_ma(board) == [0, 0, 16]
    board.ask("status", "set_color", (0.0, 1.0, 0.0))
    board.wait(1000)
    assert pairs_ma(board) == [0, 24, 0]
