"""Decodes a file's bytes, however an editor saved them, and parses them as TOML."""

import codecs
import re
import tomllib
from typing import Any

from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.text import printable, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What a copy from a web page or a PDF brings along unseen.
_INVISIBLES = {0xA0: " ", 0x2009: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None, 0x1A: None}
_STRING_OR_COMMENT = r"""#.*|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?"""


def parse(path: str, data: bytes) -> dict[str, Any]:
    path = printable(path)
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise ConfigError(
            f"{path}: damaged {error.encoding.upper()} text; save the file again as UTF-8"
        ) from None
    text = re.sub(r"\r+\n|\r", "\n", text).translate(_INVISIBLES)
    _check_depth(path, text)
    # TOML would forget that these are the digits of a colour, and not the integer 0xRRGGBB.
    text = re.sub(r"(?im)(\bcolor\s*=\s*)([0-9]{6})(?=\s*(?:[#,}]|$))", r'\1"\2"', text)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: {_explain_syntax(str(error), text)}") from None


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if len(data) >= 2 and (data[0] == 0) != (data[1] == 0):
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    return "".join(map(_decode_line, data.splitlines(keepends=True)))


def _decode_line(line: bytes) -> str:
    """Decodes one line by itself, since two editors may have written one file.

    A wrong guess does no harm: every value that matters is checked strictly.
    """
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def _check_depth(path: str, text: str) -> None:
    """Refuses deep nesting, since tomllib is recursive in brackets and quadratic in dots."""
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
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    lines = text.rstrip("\n").split("\n")
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()
    reason = printable(message.split(" (at ")[0][:120])
    if re.search("(?i)passw(?!ord_file)", line):  # which must not reach the journal
        return f"line {number}: not valid TOML, and a password belongs in password_file"
    if re.search("[“”„‘’]", line):
        cure = 'use straight quotes (") for the curly ones'
    elif "overwrite" in reason or "twice" in reason or "Duplicate" in reason:
        cure = "this key or table stands twice; remove or rename one"
    elif bare := re.fullmatch(r"""([\w.-]+)\s*=\s*([^"'\[{#\s][^"#]*?)\s*(#.*)?""", line[:200]):
        word = bare[2].lower() if bare[2].lower() in ("true", "false") else quoted(bare[2])
        cure = f"write {bare[1]} = {word}"
    else:
        cure = 'each line is [a.table], key = "value" or a # comment'
    return f"line {number}: not valid TOML ({reason}) in {quoted(line)}; {cure}"
