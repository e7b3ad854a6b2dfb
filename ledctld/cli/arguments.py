"""Parses ledctl's command line, and prints its help and its usage errors."""

import argparse
import os
import re
import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple, NoReturn

from ledctld import __version__
from ledctld.cli.output import write_stderr
from ledctld.cli.syntax import COMMANDS, GLOBAL_FLAGS, split_options
from ledctld.client.patterns import OTHER_PHASE_MS
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import InvalidValueError
from ledctld.vocabulary.text import check_length, choices, printable, quoted, shortened

_EXAMPLES = ("list", "set panel 50% --fade 500ms", "blink status --count 3", "demo", "set --help")
_MESSAGE_CHARS = 500
_NEGATIVE_STEP = re.compile(r"(?i)^-([0-9.]+(?:e-?[0-9]+)?\s*(?:%|ma)?)")


class _UsageError(Exception):
    def __init__(self, parser: argparse.ArgumentParser, message: str) -> None:
        super().__init__(message)
        self.parser = parser


class _Parser(argparse.ArgumentParser):
    """A parser that raises instead of exiting, so that corrections can be tried on it."""

    def __init__(self, prog: str, description: str, epilog: str) -> None:
        super().__init__(prog, description=description, epilog=epilog, formatter_class=_formatter)
        for flag, help_text in GLOBAL_FLAGS.items():
            self.add_argument(flag, action="store_true", help=help_text)

    def error(self, message: str) -> NoReturn:
        raise _UsageError(self, message)


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Returns the command's arguments, or exits with status 2 on a usage error.

    Besides the arguments in syntax.py, the result has these attributes:

    - `command`: the command's name.
    - `program`: the words after `--`, for a command that runs another program.
    - `phases_ms`: the lit and the dark time of an uneven blink, or None.
    - `is_detached`: whether a hold or a limit goes on after ledctl has returned.
    - `option_words`: the options as they were typed, for suggesting a corrected command.
    """
    try:
        _check_size(argv)
    except _UsageError as error:
        _exit_with_usage(error.parser, str(error))
    try:
        return _parse(argv)
    except _UsageError as error:
        _exit_with_usage(error.parser, _suggest_correction(argv) or str(error))


def command_words(
    name: str, positional: Sequence[str], options: Sequence[str] = (), program: Sequence[str] = ()
) -> list[str]:
    """Returns the arguments of a ledctl command, with `--` wherever it is needed."""
    has_hyphen = any(word.startswith("-") for word in positional)
    words = [*options, "--", *positional] if has_hyphen else [*positional, *options]
    return [name, *words, *(["--", *program] if program else [])]


def command_text(argv: Iterable[str]) -> str:
    """Formats a ledctl command for a message, quoted so that it can be pasted into a shell."""
    return f"`{printable(shlex.join(['ledctl', *argv]))}`"


def _exit_with_usage(parser: argparse.ArgumentParser, message: str) -> NoReturn:
    # Some of argparse's own messages repeat an argument as it was typed.
    text = shortened(message, _MESSAGE_CHARS)
    write_stderr(f"{parser.format_usage()}{parser.prog}: error: {text}\n")
    raise SystemExit(2)


def _suggest_correction(argv: Sequence[str]) -> str | None:
    from ledctld.cli.corrections import corrections  # only after an error, since it needs shutil

    for rule, corrected in corrections(argv):
        with suppress(_UsageError):
            _parse(corrected)
            return f"{rule}: {command_text(corrected)}"
    return None


def _check_size(argv: Sequence[str]) -> None:
    """Refuses too many or too long words. Those of a command that ledctl runs are not limited."""
    own = _separate(argv)
    words = [*own.before, *own.literal]
    if len(words) > limits.ARGUMENTS:
        _top_parser().error(f"there are {len(words)} arguments; the limit is {limits.ARGUMENTS}")
    try:
        for word in words:
            check_length(word, limits.ARGUMENT_CHARS, "an argument")
    except InvalidValueError as error:
        _top_parser().error(str(error))


class _Words(NamedTuple):
    """A command line, divided at `--`."""

    before: list[str]
    literal: list[str]  # positional arguments, even those that start with a hyphen
    program: list[str] | None  # the command to run, or None if no `--` introduces one


def _separate(argv: Sequence[str]) -> _Words:
    """Divides a command line at `--`, which normally ends the options.

    For a command that runs a program, a `--` after the LED starts that program instead. A line can
    have both, as in `hold -- -q max -- make`.
    """
    before, after = _split_at_hyphens(argv)
    name, *given = split_options(before)[0] or [""]
    if after is None or name not in COMMANDS or not COMMANDS[name].runs_program:
        return _Words(before, after or [], None)
    return _Words(before, [], after) if given else _Words(before, *_split_at_hyphens(after))


def _split_at_hyphens(words: Sequence[str]) -> tuple[list[str], list[str] | None]:
    if "--" not in words:
        return list(words), None
    return list(words[: words.index("--")]), list(words[words.index("--") + 1 :])


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    words, literal, program = _separate(argv)
    name = next((word for word in words if not word.startswith("-")), None)
    if name == "help":
        return _parse([*words[words.index("help") + 1 :], "--help"])
    if name is None:
        _parse_all(_top_parser(), words)  # This handles --help and --version.
        return _parse([*words, "list", *argv[len(words) :]])
    if name not in COMMANDS:
        _top_parser().error(f"unknown command {quoted(name)}; {choices(name, COMMANDS)}")
    words.remove(name)
    parser = _command_parser(name)
    positional, option_words = split_options(words)
    positional += literal
    if name == "set":
        # Write -10% as 10%-, which means the same, and can be repeated in a suggested command.
        positional[1:] = [_NEGATIVE_STEP.sub(r"\1-", word) for word in positional[1:]]
    options = argparse.Namespace(
        command=name,
        program=program or [],
        phases_ms=None,
        is_detached=False,
        option_words=option_words,
    )
    _parse_all(parser, [*option_words, "--", *positional] if positional else option_words, options)
    if program == []:
        parser.error("the command to run is missing; put it after --")
    _read_phases(parser, options)
    _read_value(parser, options)
    _read_lifetime(parser, options)
    return options


def _parse_all(
    parser: _Parser, words: Sequence[str], options: argparse.Namespace | None = None
) -> None:
    """Parses `words` into `options`, and refuses any that are left over."""
    _, left_over = parser.parse_known_args(words, options)
    if extra := [word for word in left_over if word != "--"]:
        parser.error(f"unrecognized arguments: {shortened(' '.join(extra))}")


def _read_phases(parser: _Parser, options: argparse.Namespace) -> None:
    if "on" not in options or (options.on, options.off) == (None, None):
        return
    if any(word.startswith(("--period", "--blink")) for word in options.option_words):
        parser.error("give a period, or --on and --off, but not both")
    options.phases_ms = [OTHER_PHASE_MS if ms is None else ms for ms in (options.on, options.off)]


def _read_value(parser: _Parser, options: argparse.Namespace) -> None:
    """Joins the words of VALUE and checks them. The daemon is sent the text, not the result."""
    if not (check := COMMANDS[options.command].check_value):
        return
    options.value = " ".join(options.value)
    try:
        if options.value or options.command not in ("blink", "breathe"):
            check(options.value)
    except InvalidValueError as error:
        parser.error(f"argument VALUE: {error}")


def _read_lifetime(parser: _Parser, options: argparse.Namespace) -> None:
    """Checks the options that say when a hold or a limit ends, and fills in its reason."""
    if options.command == "release" and (options.hold is None) == (options.id is None):
        parser.error("give either a NAME or --id; `ledctl holds` lists both")
    if not COMMANDS[options.command].runs_program:
        return
    name, reason, for_ms = (getattr(options, key, None) for key in ("name", "reason", "for_ms"))
    options.is_detached = name is not None or for_ms is not None
    if options.is_detached and options.program:
        parser.error("--name and --for return at once, so they cannot be used with a command")
    if name and reason:
        parser.error("the name is also the reason; leave out --reason")
    if for_ms == 0:
        parser.error("argument --for: give a time of 1ms or more")
    reason = name or reason or os.path.basename(options.program[0] if options.program else "ledctl")
    options.reason = printable(reason)[: limits.REASON_CHARS]


def _command_parser(name: str) -> _Parser:
    command = COMMANDS[name]
    parser = _Parser(f"ledctl {name}", command.summary, _examples(command.examples))
    for argument in command.arguments:
        parser.add_argument(argument.name, **argument.keywords)
    if command.runs_program:
        value = " VALUE [OPTION...]" if command.check_value else ""
        parser.usage = f"ledctl {name} LED{value} [-- COMMAND...]"
    return parser


def _top_parser() -> _Parser:
    table = "\n".join(f"  {name:<11} {command.summary}" for name, command in COMMANDS.items())
    epilog = f"commands:\n{table}\n\n{_examples(_EXAMPLES)}"
    parser = _Parser("ledctl", "Show and change the LEDs that ledctld controls.", epilog)
    parser.usage = "ledctl [--session] [--json] COMMAND ..."
    parser.add_argument("--version", action="version", version=f"ledctl {__version__}")
    return parser


def _formatter(prog: str) -> argparse.HelpFormatter:
    """Makes argparse's help formatter, and tells it the terminal's width.

    Left to find the width, argparse imports shutil and its compression libraries even when it
    prints no help. That adds just over 5% to the time of `ledctl set`.
    """
    try:
        columns = int(os.environ.get("COLUMNS") or os.get_terminal_size().columns)
    except (OSError, ValueError):
        columns = 0
    return argparse.RawDescriptionHelpFormatter(prog, width=(columns or 80) - 2)


def _examples(lines: Iterable[str]) -> str:
    return "examples:\n" + "\n".join(f"  ledctl {line}" for line in lines)
