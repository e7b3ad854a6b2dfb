"""The checks for a CAT3626. Its registers can be read, so some checks need no observer."""

from collections.abc import Mapping
from functools import partial

from ledctld.cli.verify.checks import Check, Plan, not_checked
from ledctld.cli.verify.session import LevelRequest, VerifySession
from ledctld.cli.verify.shared_checks import in_color_order, order_check

_NO_EYE = "Nothing, since the daemon reads the chip itself. The LEDs may flash."


def plan(session: VerifySession) -> Plan:
    parameters, led = session.parameters, session.leds[0]
    wake = not_checked("it answers in time after EN rises", "EN is tied high")
    if wake_ms := parameters.get("wake_ms"):
        wake = Check(f"it answers {wake_ms:g} ms after EN rises", _NO_EYE, partial(_wake, session))
    checks = [
        Check("its registers hold every level and switch", _NO_EYE, partial(_registers, session)),
        wake,
        Check(
            "RegEn darkens it",
            "Every LED of the chip should be dark.",
            partial(_dark, session),
            is_prerequisite=True,
        ),
        Check(
            "each fitted channel lights",
            "One LED should light at a time.",
            partial(_channels, session),
            is_prerequisite=True,
        ),
    ]
    if led.color:
        level = led.max_level if parameters["pwm_hz"] else (led.max_level + 1) // 2
        checks.append(order_check(session, level, _reordered))
    if pwm_hz := parameters["pwm_hz"]:
        look_for = "B should be much dimmer than A, and of the same hue."
        checks.append(
            Check(f"PWM at {pwm_hz:g} Hz keeps the hue", look_for, partial(_pwm, session))
        )
    return Plan(checks)


def _registers(session: VerifySession) -> str | None:
    """Writes every level and channel, and fails if the daemon's error counters rise."""
    before = session.read_chip().counters
    for led in session.leds:
        for level in range(1, led.max_level + 1):
            session.show(LevelRequest(led, level))  # the daemon reads each write back
        for channel in led.channels:
            session.show(LevelRequest(led, led.max_level, channels=[channel]))
        session.note(f"levels 1 to {led.max_level} and each channel of {led.name}")
    session.darken()
    after = session.read_chip().counters
    if after["resyncs"] > before["resyncs"]:
        return "it lost its registers; check its supply, or lower `max_current`"
    if after["i2c_errors"] > before["i2c_errors"]:
        return "transfers failed; check the pull-ups and the speed of the bus named by `i2c`"
    return None


def _wake(session: VerifySession) -> str | None:
    """Resets the chip through EN, and fails if it does not yet answer after `wake_ms`."""
    wake_ms, before = session.parameters["wake_ms"], session.read_chip().counters["i2c_errors"]
    session.resync()
    session.note(f"a reset by EN, and a transfer {wake_ms:g} ms after it")
    naks = session.read_chip().counters["i2c_errors"] - before
    # The daemon waited 2 ms after the first failed transfer, 4 after the second, and so on.
    enough_ms = min(wake_ms + naks * (naks + 2) + 1, 100)
    return f"`wake_ms = {enough_ms:g}` in the chip's table" if naks else None


def _dark(session: VerifySession) -> str | None:
    return None if session.is_dark_at_0() else "check `i2c`: another chip may be answering"


def _channels(session: VerifySession) -> str | None:
    for led in session.leds:
        level = led.max_level if session.parameters["pwm_hz"] else 0
        for channel in led.channels:
            if not session.lights_alone(led, [channel], level):
                return (
                    f"check the polarity and soldering of the LED on {channel}; if there is none, "
                    "leave it out of `channels`"
                )
    return None


def _reordered(real: Mapping[str, list[str]]) -> str:
    letters = {color: pair[0].removeprefix("LED")[0].lower() for color, pair in real.items()}
    order = ", ".join(f'"{letter}"' for letter in in_color_order(letters, "abc"))
    return f"`rgb = [{order}]` in the chip's table"


def _pwm(session: VerifySession) -> str | None:
    led, question = session.leds[0], "Were both lit and of the same hue, B only dimmer?"
    if session.ask_of_two(LevelRequest(led, led.max_level), [LevelRequest(led, 1)], question):
        return None
    return "remove `pwm_hz`: its pump cannot follow such short on-times"
