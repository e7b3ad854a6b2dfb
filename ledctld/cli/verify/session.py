"""Shows levels on the chip under test, and asks the operator what they saw.

Every level is shown as a trial (ShowTrial on D-Bus). A trial ignores the LED's setting, never
exceeds max_current, and ends when ledctl leaves the bus. So nothing needs to be restored, however
the command is interrupted.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Protocol, TypeVar

from ledctld.client import patterns
from ledctld.client.calls import Client, hold_call
from ledctld.client.errors import CallError
from ledctld.client.records import ChipState, HoldId, LedState
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import LedError
from ledctld.vocabulary.text import number

LOOK_S = 1.5

T = TypeVar("T")
Timing = Mapping[str, float]  # as ShowTrial takes it


class LevelRequest(NamedTuple):
    """One level to show on one LED, optionally with special timing or channels."""

    led: LedState
    level: int
    timing: Timing | None = None
    channels: Sequence[str] | None = None  # None: see `VerifySession.use_channels`


class Operator(Protocol):
    """The person who watches the LEDs. Tests provide a simulated one."""

    def begin(self, title: str, look_for: str) -> None: ...

    def look(self, label: str, seconds: float) -> None: ...

    def answer(self, question: str) -> bool | None:
        """Returns the answer, or None if the operator wants to see it again."""


class ChipFailedError(LedError):
    """The daemon has reported that the chip is missing or in fault."""


class VerifySession:
    """Shows levels on one chip, and records the operator's answers and what was sent."""

    def __init__(self, client: Client, chip: ChipState, operator: Operator) -> None:
        self.client, self.chip, self.operator = client, chip, operator
        self.parameters = client.parameters(chip.name)
        self.leds = [client.led_at(path) for path in chip.leds]
        self.pins = client.pins(chip.name)
        self._usual_channels = {led.name: client.channel_sets(led.name)[-1] for led in self.leds}
        self.while_asking: LevelRequest | None = None  # shown in place of darkness
        self._shown: HoldId | None = None
        self._dark: list[HoldId] = []
        self._answers: list[tuple[str, bool]] = []
        self._sent: list[str] = []

    # The results of the present step.

    def begin(self, title: str, look_for: str) -> None:
        self._answers, self._sent = [], []
        self.operator.begin(title, look_for)

    @property
    def pass_reason(self) -> str:
        return "you saw what it should show" if self._answers else "the daemon read it back"

    @property
    def failure_reason(self) -> str:
        denied = [question for question, answer in self._answers if not answer]
        return f"you answered no to {denied[0]}" if denied else "the daemon counted errors"

    @property
    def sent(self) -> str:
        return "; ".join(dict.fromkeys(self._sent))

    # Showing.

    def close(self) -> None:
        for hold in filter(None, [self._shown, *self._dark]):
            self.client.release(hold)

    def use_channels(self, led: LedState, channels: list[str]) -> None:
        """Sets the channels for requests that name none. The default is the largest set."""
        self._usual_channels[led.name] = channels

    def show(self, request: LevelRequest) -> None:
        """Shows a level, in place of the one shown before."""
        led, level, timing, channels = request
        if channels is None:
            channels = self._usual_channels[led.name]
        self._darken_beneath()
        self._replace(
            self._ask_daemon(
                lambda: self.client.show_trial(led.name, level, timing or {}, channels)
            )
        )

    def darken(self) -> None:
        self._replace(None)

    def resync(self) -> None:
        self._ask_daemon(lambda: self.client.resync(self.chip.name))

    def read_chip(self) -> ChipState:
        return self.client.find_chips(self.chip.name)[0]

    def note_sent(self, request: LevelRequest) -> None:
        """Records what the daemon says that it sent, which may differ from the request."""
        last_trial = self.client.last_trial(self.chip.name) if request.level else {}
        texts = {
            "shutdown_ms": "a shutdown of {} ms",
            "setup_us": "a set-up of {} us",
            "pulses": "{} pulses",
            "longest_low_us": "lows of up to {} us",
        }
        facts = [
            text.format(number(last_trial[key]))
            for key, text in texts.items()
            if last_trial.get(key)
        ]
        where = f" on {' '.join(request.channels)}" if request.channels else ""
        timing = f" by {', '.join(facts)}" if facts else ""
        self.note(f"level {request.level}{where}{timing}")

    def note(self, sent: str) -> None:
        self._sent.append(sent)

    # Asking.

    def ask(self, play: Callable[[], None], question: str, condition: str = "") -> bool:
        """Calls `play` and asks a question, until the operator answers. Returns True for yes.

        The chip is dark while the question is open, because a miscounted level may be too bright.
        If the attribute `while_asking` is set, the chip shows that instead. `condition` says what
        was being tested, for the report.
        """
        while True:
            play()
            if self.while_asking:
                self.show(self.while_asking)
            else:
                self.darken()
            if (answer := self.operator.answer(question)) is not None:
                asked = f'"{question}" ({condition})' if condition else f'"{question}"'
                self._answers.append((asked, answer))
                return answer

    def ask_of_one(self, requests: Sequence[LevelRequest], label: str, question: str) -> bool:
        """Shows one light, asks a yes-or-no question about it, and returns the answer.

        The light is the last of `requests`; any others only lead up to it. `label` names the light
        on the terminal while it shows.
        """
        return self.ask(lambda: self._present(requests, label), question)

    def ask_of_two(
        self,
        a: LevelRequest,
        b: Sequence[LevelRequest],
        question: str,
        labels: tuple[str, str] = ("A", "B"),
        condition: str = "",
    ) -> bool:
        """Shows two lights, asks a yes-or-no question that compares them, and returns the answer.

        The first light is `a`, and the second is the last request of `b`. `labels` name them on the
        terminal, and `condition` is as for `ask`.
        """

        def a_then_b() -> None:
            self.show(a)
            self.operator.look(labels[0], LOOK_S)
            self._present(b, labels[1])

        return self.ask(a_then_b, question, condition)

    def is_dark_at_0(self) -> bool:
        led = self.leds[0]
        requests = [LevelRequest(led, 1), LevelRequest(led, 0)]
        return self.ask_of_one(requests, "level 0", "Were all of the chip's LEDs dark?")

    def lights_alone(
        self, led: LedState, channels: Sequence[str], level: int = 0, timing: Timing | None = None
    ) -> bool:
        """Asks whether exactly these channels light. A `level` of 0 means half the top level."""
        listed = ", ".join(channels)
        request = LevelRequest(led, level or (led.max_level + 1) // 2, timing, channels)
        return self.ask_of_one([request], listed, f"Were the LEDs on {listed} lit, and no others?")

    def lights_anything(self, request: LevelRequest) -> bool:
        label = ", ".join(request.channels or request.led.channels)
        return self.ask_of_one([request], label, f"For {label}: did any LED light at all?")

    def _present(self, requests: Sequence[LevelRequest], label: str) -> None:
        for request in requests:
            self.show(request)
        self.note_sent(requests[-1])
        self.operator.look(label, LOOK_S)

    def _darken_beneath(self) -> None:
        """Holds every LED of the chip dark, so that its setting does not show between trials."""
        off, top = patterns.steady("off"), limits.TOP_PRIORITY
        for led in self.leds[len(self._dark) :]:
            self._dark.append(
                self._ask_daemon(partial(self.client.hold, hold_call(led.name, off, "verify", top)))
            )

    def _ask_daemon(self, call: Callable[[], T]) -> T:
        try:
            return call()
        except CallError as error:
            raise ChipFailedError(str(error)) if error.kind == "Unavailable" else error from None

    def _replace(self, hold: HoldId | None) -> None:
        """Records the new trial and releases the previous one. Raises if the chip has failed."""
        old, self._shown = self._shown, hold
        if old and not self.client.release(old):
            raise LedError("a reload or a restart interrupted this step; run verify again")
        if (chip := self.read_chip()).state != "ok":
            raise ChipFailedError(chip.error)
