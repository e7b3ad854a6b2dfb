"""Defines and parses ledctl's command line, and holds its help."""

import argparse
import os
import re
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ledctld import __version__
from ledctld.client.patterns import OTHER_PHASE_MS
from ledctld.vocabulary.colors import parse_color
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import choices, quoted
from ledctld.vocabulary.values import parse_duration_ms, parse_step, parse_target

T = TypeVar("T")
Argument = tuple[str, dict[str, Any]]


def _as_typed(parse: Callable[[str], object]) -> Callable[[str], str]:
    """Returns a check that makes a typo a usage error, and passes the text on unchanged."""

    def check(text: str) -> str:
        parse(text)
        return text

    return check


def _unit(text: str) -> str:
    unit = {"percent": "percent", "%": "percent", "level": "level", "ma": "mA"}.get(text.lower())
    if not unit:
        raise InvalidValueError(f"unknown unit {quoted(text)}; valid: percent, level, mA")
    return unit


def _whole(low: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,9}", text) or int(text) < low:
            raise InvalidValueError(f"{quoted(text)} is not a whole number from {low} to 999999999")
        return int(text)

    return parse


def _argument(
    name: str, about: str, parse: Callable[[str], T] | None = None, **more: Any
) -> Argument:
    def checked(text: str) -> T:
        assert parse
        try:
            return parse(text)
        except InvalidValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    if "action" not in more:
        more.setdefault("metavar", name.lstrip("-").upper())
    if parse:
        more["type"] = checked
    return name, {"help": about.replace("%", "%%"), **more}


def _duration(name: str, about: str, default: int) -> Argument:
    return _argument(name, about, parse_duration_ms, default=default, metavar="TIME")


def _phase(name: str, about: str) -> Argument:
    return _argument(
        name, f"{about}, in place of a period (default: 1s)", parse_duration_ms, metavar="TIME"
    )


def _pattern_arguments(period_ms: int) -> list[Argument]:
    return [
        _LED,
        _argument("value", "the peak, and perhaps a colour (default: as set, or max)", nargs="*"),
        _duration("--period", f"one cycle (default: {period_ms / 1000:g}s)", period_ms),
        _argument("--count", "so many cycles (default: until `stop`)", _whole(1), default=-1),
    ]


_LED = _argument("led", "an LED's name, or a glob such as 'lcd_*'")
_ANY_LED = _argument("led", "an LED's name or a glob (default: all)", nargs="?", default="*")
_FADE = _duration("--fade", "take this long, such as 500ms or 2s", 0)
_PHASES = [_phase("--on", "lit for this long"), _phase("--off", "dark for this long")]
_VALUES = "50%, 12mA, 7 (a level), max or off, and on a colour LED a colour"

# Each command's summary, examples and arguments.
COMMANDS: dict[str, tuple[str, str, list[Argument]]] = {
    "list": ("show every LED (the default)", "list\n--json list", [_ANY_LED]),
    "get": (
        "print the brightness; 0% while it is off",
        "get panel\nget panel --unit mA",
        [_LED, _argument("--unit", "print a bare number: percent, level or mA", _unit)],
    ),
    "set": (
        "set the brightness, and enable",
        "set panel 50%\nset 'lcd_*' 12mA --fade 500ms\nset panel +10%\nset panel 1-\n"
        "set status 50% red",
        [_LED, _argument("value", f"{_VALUES}; or +10%, 10%-, +1, 1-", nargs="+"), _FADE],
    ),
    "on": ("enable; at brightness 0, go to full", "on panel --fade 1s", [_LED, _FADE]),
    "off": ("disable, and remember the brightness", "off '*'", [_LED, _FADE]),
    "toggle": ("off if lit, else on", "toggle panel", [_LED, _FADE]),
    "channels": (
        "show or choose the lit channels",
        "channels keys\nchannels keys LED1 LED2\nchannels keys all",
        [_LED, _argument("names", "channels, or all, or none", nargs="*", metavar="NAME")],
    ),
    "color": (
        "show or set a colour LED's colour",
        "color status '#ff8000'\ncolor status red --fade 1s",
        [
            _LED,
            _argument(
                "color", "'#ff8000', 255,128,0 or a CSS name", _as_typed(parse_color), nargs="?"
            ),
            _FADE,
        ],
    ),
    "blink": (
        "blink",
        "blink status --period 500ms --count 3\nblink status --on 100ms --off 2s",
        [*_pattern_arguments(1000), *_PHASES],
    ),
    "breathe": ("fade up and down", "breathe keys 50% --period 4s", _pattern_arguments(3000)),
    "stop": ("end a pattern or a fade", "stop '*'", [_LED]),
    "scene": (
        "list the scenes, or apply one",
        "scene\nscene night --fade 2s",
        [_argument("name", "a scene from the config", nargs="?"), _FADE],
    ),
    "hold": (
        "override an LED while a command runs, or until a signal",
        "hold status max -- make flash\nhold status red --blink 400ms --anyway -- ./backup\n"
        "hold status green",
        [
            _LED,
            _argument("value", f"{_VALUES}; or last, the brightness that is set", nargs="+"),
            _duration("--blink", "blink with this period", 0),
            *_PHASES,
            _argument("--priority", "the highest hold shows", _whole(-999_999_999), default=0),
            _argument("--reason", "shown in Source (default: the command's name)"),
            _argument(
                "--anyway",
                "go on without the daemon or the LED, and hold it once it is there; on an LED "
                "with no colours, a colour only lights it",
                action="store_true",
            ),
        ],
    ),
    "wake": (
        "end idle dimming, or keep an LED awake while a command runs",
        "wake panel\nwake panel -- mpv film.mkv",
        [_LED],
    ),
    "auto": (
        "show, pause or resume the light sensor and the night",
        "auto panel\nauto panel off",
        [
            _LED,
            _argument(
                "position",
                "on or off",
                str.lower,
                nargs="?",
                choices=("on", "off"),
                metavar="on|off",
            ),
        ],
    ),
    "resync": (
        "reset a chip and program it again",
        "resync panel",
        [_argument("chip", "a chip's name, or a glob")],
    ),
    "reload": ("read the config again", "reload", []),
    "watch": ("live view of LEDs and chips", "watch\n--json watch", [_ANY_LED]),
    "test": (
        "light each LED and channel in turn",
        "test\ntest keys --step 2s",
        [_ANY_LED, _duration("--step", "for each one (default: 500ms)", 500)],
    ),
    "doctor": (
        "find what is wrong; moves no pin",
        "doctor",
        [_argument("--config", "check this file, not those in /etc/ledctld", metavar="FILE")],
    ),
    "verify": (
        "test our assumptions on a real chip, by eye",
        "verify panel",
        [_argument("chip", "a chip's name")],
    ),
    "parts": (
        "list the parts, built in or described",
        "parts\n--json parts",
        [_argument("--config", "read this file, not those in /etc/ledctld", metavar="FILE")],
    ),
    "demo": ("all five parts, simulated on a private bus", "demo", []),
    "completion": (
        "print the completion script for a shell",
        "completion bash >> ~/.bashrc",
        [_argument("shell", "bash, zsh or fish", choices=("bash", "zsh", "fish"))],
    ),
}
FLAGS = {"--session": "use the session bus", "--json": "print JSON"}
# Of the commands that can run another.
_USAGES = {"hold": "LED VALUE [OPTION...] [-- COMMAND...]", "wake": "LED [-- COMMAND...]"}
_EXAMPLES = "list\nset panel 50% --fade 500ms\nblink status --count 3\ndemo\nset --help"


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Exits with 2 on a usage error. Only the chosen command's parser is built."""
    words, program = list(argv), []
    if "--" in words:
        words, program = words[: words.index("--")], words[words.index("--") + 1 :]
    command = next((word for word in words if not word.startswith("-")), None)
    if command == "help":
        return parse([*words[words.index("help") + 1 :], "--help"])
    if command not in COMMANDS:
        top = _top_parser()
        if command is not None:
            top.error(f"unknown command {quoted(command)}; {choices(command, COMMANDS)}")
        top.parse_args(words)
        return parse([*argv[: len(words)], "list", *argv[len(words) :]])
    words.remove(command)
    summary, examples, arguments = COMMANDS[command]
    parser = _parser(f"ledctl {command}", summary, _examples(examples))
    for name, details in arguments:
        parser.add_argument(name, **details)
    if command in _USAGES:
        parser.usage = f"ledctl {command} {_USAGES[command]}"
    else:
        words, program = words + program, []
    if command == "set":
        # argparse would take -10% for an option; it means the same as 10%-.
        words = [
            re.sub(r"(?i)^-([0-9.]+(?:e-?[0-9]+)?\s*(?:%|ma)?)", r"\1-", word) for word in words
        ]
    parsed = parser.parse_intermixed_args(
        words, argparse.Namespace(command=command, program=program, phases_ms=None)
    )
    if command in _USAGES and "--" in argv and not program:
        parser.error("the command is missing; put it after --")
    if "on" in parsed and (parsed.on, parsed.off) != (None, None):
        if any(word.startswith(("--period", "--blink")) for word in words):
            parser.error("give a period, or --on and --off, but not both")
        parsed.phases_ms = [OTHER_PHASE_MS if ms is None else ms for ms in (parsed.on, parsed.off)]
    if "value" in parsed:
        parsed.value = " ".join(parsed.value)
        try:
            if command == "set":
                parse_target(parsed.value)
            elif parsed.value or command == "hold":
                parse_step(parsed.value)
        except InvalidValueError as error:
            parser.error(f"argument VALUE: {error}")
    return parsed


def _examples(lines: str) -> str:
    return "examples:\n" + "\n".join(f"  ledctl {line}" for line in lines.split("\n"))


def _formatter(prog: str) -> argparse.HelpFormatter:
    """Makes a formatter with a set width, which spares argparse the slow import of shutil."""
    try:
        columns = int(os.environ.get("COLUMNS") or os.get_terminal_size().columns)
    except (OSError, ValueError):
        columns = 0
    return argparse.RawDescriptionHelpFormatter(prog, width=(columns or 80) - 2)


def _parser(prog: str, description: str, epilog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog,
        description=description,
        epilog=epilog,
        formatter_class=_formatter,
    )
    for flag, about in FLAGS.items():
        parser.add_argument(flag, action="store_true", help=about)
    return parser


def _top_parser() -> argparse.ArgumentParser:
    table = "\n".join(f"  {name:<11} {summary}" for name, (summary, _, _) in COMMANDS.items())
    epilog = f"commands:\n{table}\n\n{_examples(_EXAMPLES)}"
    parser = _parser("ledctl", "Shows and changes the LEDs of ledctld.", epilog)
    parser.usage = "ledctl [--session] [--json] COMMAND ..."
    parser.add_argument("--version", action="version", version=f"ledctl {__version__}")
    return parser
