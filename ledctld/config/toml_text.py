"""Decodes a file in whatever encoding an editor saved it, and parses it as TOML."""

import io
import json
import re
import tomllib
from typing import Any

from ledctld.config.problem import join_keys
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.text import printable, quoted, shortened

# Invisible characters that come with text copied from a web page or a PDF.
_INVISIBLES = {0xA0: " ", 0x2009: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None, 0x1A: None}
# Decoding leaves a surrogate for each byte that is not UTF-8. Such a byte is read as Windows-1252.
_REPLACEMENTS = _INVISIBLES | {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace").translate(_INVISIBLES)
    for byte in range(0x80, 0x100)
}
_STRING_OR_COMMENT = r"""#.*|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""


def parse(path: str, data: bytes) -> dict[str, Any]:
    """Returns the parsed document. Raises ConfigError."""
    path = printable(path)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise ConfigError(
            f"{path}: damaged {error.encoding.upper()} text; save the file again as UTF-8"
        ) from None
    _check_depth(path, text)
    # Quote `color = 663399`, which TOML would read as a decimal integer instead of hex digits.
    text = re.sub(r"(?im)(\bcolor\s*=\s*)([0-9]{6})(?=\s*(?:[#,}]|$))", r'\1"\2"', text)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: {_explain_syntax(str(error), text)}") from None
    _check_sizes(path, document)
    return document


def commented_out_header(path: str, data: bytes) -> str | None:
    """Describes the first table header that is commented out while keys below it are not."""
    try:
        lines = [line.strip() for line in _decode(data).split("\n")]
    except UnicodeDecodeError:
        return None
    suspect: tuple[int, str] | None = None  # its line number and its text
    after_gap = False  # there is a blank line between the suspect and this line
    after_header = False  # the last line that is not a comment was a real header
    for number, line in enumerate(lines, 1):
        if header := re.match(r"#+\s*(\[(?:mqtt|(?:chip|auto|scene|part)\.[\w.-]{1,99})\])", line):
            # Directly below a real header, it is only that table's old name.
            suspect, after_gap = None if after_header else (number, header[1]), False
        elif not line:
            after_gap = True
        elif not line.startswith("#"):
            after_header = line.startswith("[")
            # After a gap, a key may well be meant for an earlier table, unless it starts a chip.
            if suspect and not after_header and (not after_gap or re.match(r"part\s*=", line)):
                return (
                    f"{printable(path)}: line {suspect[0]}: {suspect[1]} is commented out, but "
                    f"the key on line {number} is not; remove the # in front of {suspect[1]}"
                )
            suspect = None
    return None


def _check_sizes(path: str, value: object, key: str = "") -> None:
    """Refuses an overlong key or text, and an integer beyond TOML's 64 bits."""
    problem = None
    if isinstance(value, dict):
        for name, item in value.items():
            _check_sizes(path, name, place := join_keys(key, name))
            _check_sizes(path, item, place)
    elif isinstance(value, list):
        for item in value:
            _check_sizes(path, item, key)
    elif isinstance(value, str) and len(value) > limits.TEXT_CHARS:
        problem = f"is too long; the limit is {limits.TEXT_CHARS} characters"
    elif isinstance(value, int) and value.bit_length() > 64:
        problem = "this number is too large; if it is text, put it in quotes"
    if problem:
        raise ConfigError(f"{path}: {shortened(key, 200)}: {problem}")


def _decode(data: bytes) -> str:
    """Returns the text with Unix line endings, and without invisible characters."""
    # JSON's encodings are the ones that we accept: UTF-8, -16 and -32, with or without a mark.
    file = io.TextIOWrapper(io.BytesIO(data), json.detect_encoding(data), "surrogateescape")
    return file.read().translate(_REPLACEMENTS)


def _check_depth(path: str, text: str) -> None:
    """Refuses deep nesting, which would make tomllib overflow the stack or take very long."""
    depth = dots = 0
    bare = re.sub(_STRING_OR_COMMENT, "", text)
    for token in re.finditer(r"[][{}.,=\n]", bare):
        if token[0] in "[{":
            depth += 1
        elif token[0] in "]}":
            depth -= 1
        dots = dots + 1 if token[0] == "." else 0
        if max(depth, dots) > limits.CONFIG_DEPTH:
            line = bare.count("\n", 0, token.start()) + 1
            raise ConfigError(
                f"{path}: line {line}: nested too deeply; the limit is {limits.CONFIG_DEPTH} "
                "levels, so look for a bracket that is not closed"
            )


def _explain_syntax(message: str, text: str) -> str:
    """Rewrites tomllib's message, adding the line's text and how to fix it."""
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    reason = printable(message.split(" (at ")[0][:120])
    if re.search("(?i)passw(?!ord_file)", line):  # do not quote a password into the journal
        return f"line {number}: not valid TOML, and a password belongs in password_file"
    if line.startswith(("```", "~~~")):
        advice = "this is a Markdown code fence; remove it, and the one at the end"
    elif re.search("[“”„‘’]", line):
        advice = 'use straight quotes (") for the curly ones'
    elif "overwrite" in reason or "twice" in reason or "Duplicate" in reason:
        advice = "this key or table appears twice; remove or rename one"
        if re.match(r"part\s*=", line):
            advice = "`part` appears twice in one table; give each chip its own [chip.NAME] line"
    elif color := re.match(r"([\w.-]{1,64})\s*=\s*(#[0-9A-Fa-f]{6})\b", line):
        advice = f'a # outside quotes starts a comment; write {color[1]} = "{color[2]}"'
    elif names := re.match(r"([\w.-]{1,64})\s*=\s*\[([A-Za-z][\w:, ]{0,99})\]", line):
        items = ", ".join(f'"{name}"' for name in re.findall(r"[\w:]+", names[2]))
        advice = f"write {names[1]} = [{items}]"
    elif bare := re.fullmatch(r"""([\w.-]+)\s*=\s*([^"'\[{#\s][^"#]*?)\s*(#.*)?""", line[:200]):
        word = bare[2].lower() if bare[2].lower() in ("true", "false") else quoted(bare[2])
        advice = f"write {bare[1]} = {word}"
    else:
        advice = 'each line is [a.table], key = "value" or a # comment'
    return f"line {number}: not valid TOML ({reason}) in {quoted(line)}; {advice}"
