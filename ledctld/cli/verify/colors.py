"""Checks the order of a colour LED's colours, for the families that have one."""

from collections.abc import Callable, Iterable, Mapping

from ledctld.cli.verify.checks import Check
from ledctld.cli.verify.session import LevelRequest, VerifySession

COLORS = ("red", "green", "blue")
# Words the cure, given the channels on which each colour was really seen.
Cure = Callable[[Mapping[str, list[str]]], str]


def order_check(session: VerifySession, level: int, cure: Cure) -> Check:
    def run() -> str | None:
        led, real = session.leds[0], dict[str, list[str]]()
        configured = dict(zip(COLORS, session.client.component_channels(led.name), strict=True))
        for color, channels in configured.items():
            listed, request = ", ".join(channels), LevelRequest(led, level, channels=channels)
            for guess in dict.fromkeys([color, *COLORS]) if channels else ():
                question = f"On {listed}: was it {guess}?"
                if guess not in real and session.ask_of_one([request], listed, question):
                    real[guess] = channels
                    break
        is_right = real == {color: channels for color, channels in configured.items() if channels}
        return None if is_right else cure(real)

    look_for = "It should show each of its colours in turn."
    return Check("red, green and blue are in order", look_for, run)


def in_color_order(seen: Mapping[str, str], places: Iterable[str]) -> list[str]:
    """Returns the places of red, green and blue. A colour that was not seen gets a spare one."""
    spare = (place for place in places if place not in seen.values())
    return [seen.get(color) or next(spare) for color in COLORS]
