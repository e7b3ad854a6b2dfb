"""Lists ledctl's commands, with their arguments and help. Parsing and completion both use it."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ledctld.client.calls import checked_hold_name
from ledctld.vocabulary import limits
from ledctld.vocabulary.colors import parse_color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import check_length, quoted
from ledctld.vocabulary.values import parse_duration_ms, parse_limit, parse_step, parse_target

UNITS = ("percent", "level", "mA")
SHELLS = ("bash", "zsh", "fish")
# The options that every command accepts, with their help.
GLOBAL_FLAGS = {
    "--session": "use the session bus instead of the system bus",
    "--json": "print JSON",
}
_OPTIONS_WITHOUT_VALUE = (*GLOBAL_FLAGS, "--anyway", "--help", "--version")


class Argument(NamedTuple):
    """One positional argument or option, with its keywords for argparse's `add_argument`."""

    name: str
    keywords: dict[str, Any]


class Command(NamedTuple):
    """The syntax and the help of one command."""

    summary: str
    examples: Sequence[str]
    arguments: Sequence[Argument] = ()
    # Checks VALUE. That may be several words, as in `50% red`, so argparse cannot check it.
    check_value: Callable[[str], object] | None = None
    # Whether the words after `--` are another program, which ledctl runs.
    runs_program: bool = False


def split_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Separates the positional words from the options and the options' values."""
    positional: list[str] = []
    options: list[str] = []
    for previous, word in zip(["", *words], words, strict=False):
        is_option = bool(re.match(r"-[^0-9.]", word))  # -10% is a step down
        (options if is_option or takes_value(previous) else positional).append(word)
    return positional, options


def takes_value(word: str) -> bool:
    """Tells whether a word is an option, perhaps abbreviated, whose value is the next word."""
    is_flag = any(flag.startswith(word) for flag in _OPTIONS_WITHOUT_VALUE)
    return word.startswith("--") and "=" not in word and not is_flag


def _argument(
    name: str, help_text: str, parse: Callable[[str], object] | None = None, **keywords: Any
) -> Argument:
    if "action" not in keywords:
        keywords.setdefault("metavar", name.lstrip("-").upper())
    if parse:
        keywords["type"] = _as_argparse_type(parse)
    return Argument(name, {"help": help_text.replace("%", "%%"), **keywords})


def _as_argparse_type(parse: Callable[[str], object]) -> Callable[[str], object]:
    """Wraps a parser so that argparse prints our error message, and not its own generic one."""

    def convert(text: str) -> object:
        try:
            return parse(text)
        except InvalidValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def _checked_color(text: str) -> str:
    """Checks a colour, and returns it as it was typed, which is how the daemon takes it."""
    parse_color(text)
    return text


def _checked_name(text: str) -> str:
    """Checks the length of a name or a glob, and returns it."""
    check_length(text, limits.GLOB_CHARS, "a name or a glob")
    return text


def _parse_unit(text: str) -> str:
    spellings = {unit.lower(): unit for unit in UNITS} | {"%": "percent"}
    if text.lower() not in spellings:
        raise InvalidValueError(f"unknown unit {quoted(text)}; valid: {', '.join(UNITS)}")
    return spellings[text.lower()]


_MOST_INTEGER = (1 << 31) - 1  # what the D-Bus type i holds


def _integer_from(lowest: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,10}", text) or not lowest <= int(text) <= _MOST_INTEGER:
            raise InvalidValueError(
                f"{quoted(text)} is not a whole number from {lowest} to {_MOST_INTEGER}"
            )
        return int(text)

    return parse


def _parse_hold_id(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) >= 1 << 32:
        raise InvalidValueError(f"{quoted(text)} is not an id; `ledctl holds` lists them")
    return int(text)


def _duration(name: str, help_text: str, default_ms: int | None) -> Argument:
    return _argument(name, help_text, parse_duration_ms, default=default_ms, metavar="TIME")


def _pattern_arguments(period_ms: int) -> list[Argument]:
    peak = "the brightest value, such as 50% or red (default: the brightness that `on` gives)"
    count = "the number of cycles (default: until `ledctl stop`)"
    return [
        _LED,
        _argument("value", peak, nargs="*"),
        _duration("--period", f"the length of a cycle (default: {period_ms // 1000}s)", period_ms),
        _argument("--count", count, _integer_from(1), default=-1),
    ]


_LED = _argument("led", "an LED's name, or a glob such as 'lcd_*'", _checked_name)
_ANY_LED = _argument(
    "led", "an LED's name or a glob (default: all)", _checked_name, nargs="?", default="*"
)
_FADE = _duration("--fade", "change gradually over this time, such as 500ms or 2s", 0)
_ON_AND_OFF = [
    _duration("--on", "the lit time of an uneven blink (default: 1s)", None),
    _duration("--off", "the dark time of an uneven blink (default: 1s)", None),
]
_REASON = _argument("--reason", "the text that `ledctl list` shows (default: the command's name)")
_NAME = _argument(
    "--name",
    "return at once, and last until `ledctl release LED NAME`. This replaces any hold or limit of "
    "the same name",
    checked_hold_name,
)
_CONFIG = _argument("--config", "read this file or folder instead of /etc/ledctld", metavar="PATH")
_VALUES = "50%, 12mA, 7 (a level), max or off"
_COLORED_VALUES = f"{_VALUES}. A colour LED also takes a colour, as in red or 50% '#ff8000'"

COMMANDS = {
    "list": Command("show every LED (the default command)", ["list", "--json list"], [_ANY_LED]),
    "get": Command(
        "print the brightness, which is 0% while the LED is off",
        ["get panel", "get panel --unit mA"],
        [_LED, _argument("--unit", "print only a number, in percent, level or mA", _parse_unit)],
    ),
    "set": Command(
        "set the brightness, and switch the LED on",
        [
            "set panel 50%",
            "set 'lcd_*' 12mA --fade 500ms",
            "set panel +10%",
            "set panel 1-",
            "set status 50% red",
        ],
        [
            _LED,
            _argument(
                "value", f"{_COLORED_VALUES}. +10%, 10%-, +1 and 1- step up or down", nargs="+"
            ),
            _FADE,
        ],
        check_value=parse_target,
    ),
    "on": Command(
        "switch on at the last brightness that was lit",
        ["on panel --fade 1s"],
        [_LED, _FADE],
    ),
    "off": Command("switch off, and remember the brightness", ["off '*'"], [_LED, _FADE]),
    "toggle": Command("switch a lit LED off, or a dark one on", ["toggle panel"], [_LED, _FADE]),
    "forget": Command(
        "drop the saved setting, so that the config applies again", ["forget panel"], [_LED]
    ),
    "channels": Command(
        "show or choose which of an LED's channels are enabled",
        ["channels keys", "channels keys LED1 LED2", "channels keys all"],
        [_LED, _argument("names", "channel names, or all, or none", nargs="*", metavar="NAME")],
    ),
    "color": Command(
        "show or set the colour of a colour LED",
        ["color status '#ff8000'", "color status red --fade 1s"],
        [
            _LED,
            _argument(
                "color", "a CSS name, 255,128,0 or '#ff8000' in quotes", _checked_color, nargs="?"
            ),
            _FADE,
        ],
    ),
    "blink": Command(
        "blink, without changing the setting",
        ["blink status --period 500ms --count 3", "blink status --on 100ms --off 2s"],
        [*_pattern_arguments(1000), *_ON_AND_OFF],
        check_value=parse_step,
    ),
    "breathe": Command(
        "fade up and down, without changing the setting",
        ["breathe keys 50% --period 4s"],
        _pattern_arguments(3000),
        check_value=parse_step,
    ),
    "stop": Command("end a blink or a breathe, or else a fade", ["stop '*'"], [_LED]),
    "wait": Command("wait until fades and counted blinks have ended", ["wait panel"], [_LED]),
    "scene": Command(
        "list the scenes, or apply one",
        ["scene", "scene night --fade 2s"],
        [
            _argument(
                "name", "the name of a [scene.NAME] table in the config", _checked_name, nargs="?"
            ),
            _FADE,
        ],
    ),
    "hold": Command(
        "show a value during a command, for a time, or until it is released",
        [
            "hold status max -- make flash",
            "hold status red --blink 400ms --anyway -- ./backup",
            "hold status red --blink 1s --name disk-full",
            "hold porch max --for 5min",
            "hold status green",
        ],
        [
            _LED,
            _argument(
                "value", f"{_COLORED_VALUES}. last is the brightness that `on` gives", nargs="+"
            ),
            _duration("--blink", "blink with this period", 0),
            *_ON_AND_OFF,
            _argument(
                "--priority",
                "the hold with the highest priority is shown (default: 0). Night and other "
                "limits do not apply from 100 up",
                _integer_from(-_MOST_INTEGER),
                default=0,
                metavar="N",
            ),
            _REASON,
            _NAME,
            _argument(
                "--for",
                "return at once, and end the hold after this time",
                parse_duration_ms,
                dest="for_ms",
                metavar="TIME",
            ),
            _argument(
                "--anyway",
                "run the command even if the daemon or the LED is not available, and hold the LED "
                "once it is. An LED without colours then ignores a colour",
                action="store_true",
            ),
        ],
        check_value=parse_step,
        runs_program=True,
    ),
    "limit": Command(
        "cap the light during a command, or until the cap is released",
        ["limit panel 8mA --name battery --fade 2s", "limit '*' 20% -- ./on-battery"],
        [
            _LED,
            _argument("value", f"the most light allowed: {_VALUES}", nargs="+"),
            _FADE,
            _REASON,
            _NAME,
        ],
        check_value=parse_limit,
        runs_program=True,
    ),
    "holds": Command(
        "list every hold and limit, including hidden ones",
        ["holds", "--json holds panel"],
        [_ANY_LED],
    ),
    "release": Command(
        "end a hold or a limit, if it is there",
        ["release status disk-full", "release porch --id 12"],
        [
            _LED,
            _argument(
                "hold",
                "the name that it was given with --name",
                checked_hold_name,
                nargs="?",
                metavar="NAME",
            ),
            _argument("--id", "for one without a name, its id from `ledctl holds`", _parse_hold_id),
        ],
    ),
    "wake": Command(
        "end idle dimming, or prevent it while a command runs",
        ["wake panel", "wake panel -- mpv film.mkv"],
        [_LED],
        runs_program=True,
    ),
    "auto": Command(
        "show or set whether the light sensor and night apply",
        ["auto panel", "auto panel off"],
        [
            _LED,
            _argument(
                "position",
                "off pauses both, and on resumes them",
                str.lower,
                nargs="?",
                choices=("on", "off"),
                metavar="on|off",
            ),
        ],
    ),
    "resync": Command(
        "reset a chip and program it again",
        ["resync panel"],
        [_argument("chip", "a chip's name, or a glob", _checked_name)],
    ),
    "reload": Command("apply the config files, and print any warnings", ["reload"]),
    "watch": Command("show the LEDs live as they change", ["watch", "--json watch"], [_ANY_LED]),
    "test": Command(
        "light each LED and channel in turn",
        ["test", "test keys --step 2s"],
        [_ANY_LED, _duration("--step", "how long each one is lit (default: 500ms)", 500)],
    ),
    "detect": Command(
        "print a config for this machine's own backlights and LEDs",
        ["detect", "detect | sudo tee -a /etc/ledctld/conf.d/built-in.toml"],
        [_CONFIG],
    ),
    "doctor": Command("look for problems, without changing any pin", ["doctor"], [_CONFIG]),
    "verify": Command(
        "check by eye that a real chip behaves as ledctld expects",
        ["verify panel"],
        [_argument("chip", "a chip's name", _checked_name)],
    ),
    "parts": Command(
        "list the built-in parts, and those that the config describes",
        ["parts", "--json parts"],
        [_CONFIG],
    ),
    "demo": Command("try five simulated chips, with no hardware", ["demo"]),
    "completion": Command(
        "print the completion script for a shell",
        ["completion bash >> ~/.bashrc"],
        [_argument("shell", "bash, zsh or fish", choices=SHELLS)],
    ),
}
