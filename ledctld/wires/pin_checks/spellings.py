"""Recognises the ways in which other programs and tutorials name a pin.

A GPIO line may have any name, so such a spelling is valid and only gets a warning.
"""

import re

from ledctld.vocabulary import pi
from ledctld.vocabulary.spec import LineRef

_GAP = r"[ _:./#=,-]*"
_NUMBER = r"([0-9]{1,2})"
_HEADER_PIN = rf"(?:(?:pin|board|header|physical|phys|p1|j8){_GAP}){{1,3}}{_NUMBER}"
_CHIP_AND_LINE = (
    rf"(?:/dev/)?(?:gpio ?)?chip ?([0-9]{{1,3}})(?![0-9]){_GAP}(?:gpio|line|pin|offset)?{_GAP}"
    r"([0-9]{1,4})"
)
_BCM_NUMBER = (
    rf"(?:/sys/class/gpio/|board\.)?(?:d|gp|io|gpio|bcm){_GAP}(?:gpio|pin)?{_GAP}{_NUMBER}"
    r"(?: *\(.*\)| +pin.*)?"
)
_PWM_OUTPUT = rf"(?:.*/)?pwmchip([0-9]{{1,2}})(?:[ ./_-]+(?:pwm)?{_NUMBER})?/?"
_PCA9685_OUTPUT = (
    r"(?:pca-?9685[a-z]*|(?:pca-?9685[ _@-])?(?:(?:i2c-?)?([0-9]{1,3})-)?(?:0x)?([4-7][0-9a-f]))"
    rf"[ _:./]+(?:pwm|led|ch)?{_NUMBER}"
)
_KERNEL_LED = r"act|pwr|led[01]|/sys/class/leds/.*"
_BACKLIGHT = r".*backlight.*|[0-9]{1,3}-0045"
_HIGH = ("vin", "vcc", "vdd", "3v3", "3.3v", "5v", "true")
_NOT_HIGH = ("gnd", "ground", "none", "nc", "false")

# The keys that accept more than a GPIO line.
_CTR_KEYS = ("ctr0", "ctr1", "ctr2")
_LED_PIN_KEYS = ("pin", "rgb")


def spelling_warning(line: LineRef, key: str, may_be_tied: bool) -> str | None:
    """Returns a warning with the spelling that was probably meant, and that this key accepts."""
    text = str(line).lower()
    if re.fullmatch(r"gpio[0-9]+|gpiochip[0-9]+:[0-9]+", text):
        return None
    if (
        advice := _line_advice(text, key)
        or _device_advice(text, key)
        or _other_advice(text, key, may_be_tied)
    ):
        return f'"{line}" is taken as the name of a line, which few boards have; {advice}'
    return None


def _line_advice(text: str, key: str) -> str | None:
    """Handles the spellings that mean a GPIO line."""
    if match := re.fullmatch(_HEADER_PIN, text):
        bcm = pi.LINE_OF_HEADER_PIN.get(int(match[1]))
        advice = f'write "GPIO{bcm}"' if bcm is not None else "choose another: it is no GPIO"
        return f"for pin {match[1]} of a Raspberry Pi's header, {advice}"
    if match := re.fullmatch(rf"([!~^]+)\s*(?:gpio|bcm)?{_NUMBER}", text):
        advice = f'write "GPIO{int(match[2])}"'
        if "!" not in match[1]:
            return advice
        if key in _LED_PIN_KEYS:
            return f"{advice}, and add active_low = true to invert it"
        return f"`{key}` cannot be inverted, so {advice}"
    if match := re.fullmatch(_CHIP_AND_LINE, text):
        return f'write "gpiochip{match[1]}:{match[2]}", or "GPIO{int(match[2])}" on a Raspberry Pi'
    if match := re.fullmatch(_BCM_NUMBER, text):
        return f'on a Raspberry Pi, write "GPIO{int(match[1])}"'
    if re.fullmatch(rf"(?:wpi|wiringpi){_GAP}{_NUMBER}", text):
        return 'write its BCM number, as in "GPIO17", and not its wiringPi number'
    return None


def _device_advice(text: str, key: str) -> str | None:
    """Returns what to write instead, if a pin's text seems to name a PCA9685 or a kernel light.

    `key` is the config key that has the text.
    """
    if match := re.fullmatch(_PCA9685_OUTPUT, text):
        output = f'"{int(match[1] or 1)}-00{match[2] or 40}:{int(match[3])}"'
        if key == "pin":
            output = f'part = "PWM" and pin = {output}'
        return f"a PCA9685 is named by its I2C bus and address, so write {output}"
    for pattern, part in ((_KERNEL_LED, "kernel-led"), (_BACKLIGHT, "backlight")):
        if re.fullmatch(pattern, text):
            return (
                f'a light of that name belongs to its kernel driver, and needs part = "{part}"; '
                "`ledctl detect` prints its table"
            )
    return None


def _other_advice(text: str, key: str, may_be_tied: bool) -> str | None:
    """Handles the spellings that mean a PWM output, a file in /sys, or a tied pin."""
    needs_a_line = f'`{key}` needs a GPIO line, such as "GPIO17"'
    output = None
    if match := re.fullmatch(_PWM_OUTPUT, text):
        output = f"pwmchip{match[1]}:{match[2] or 0}"
    elif match := re.fullmatch(r"(?:.*/)?pwm(?:chip)?[ _-]?([0-9]?)/?", text):
        output = f"pwmchip0:{match[1] or 0}"
    if output and key in (*_LED_PIN_KEYS, *_CTR_KEYS):
        return f'a PWM output is a controller and a number, such as "{output}"'
    if output:
        return needs_a_line
    if text.startswith("/"):
        return needs_a_line
    if text in _HIGH and may_be_tied:
        return 'for a pin that is tied to the supply, write "high"'
    if text in _NOT_HIGH and key in _CTR_KEYS:
        return 'for a pin that is tied to ground, write "low"'
    if text in _NOT_HIGH and may_be_tied:
        return f'{needs_a_line}, or "high" if it is tied to the supply'
    return needs_a_line if text in (*_HIGH, *_NOT_HIGH) else None
