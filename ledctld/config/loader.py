"""Checks all configuration files, and collects their problems in one ConfigError."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ledctld.config import parsers, toml_text
from ledctld.config.auto import read_auto
from ledctld.config.described import read_part
from ledctld.config.families import catalog, read_chip
from ledctld.config.files import read_config
from ledctld.config.mqtt import read_mqtt
from ledctld.config.problem import KeyProblemError, Warn, at, join_keys
from ledctld.config.scenes import read_scene
from ledctld.vocabulary import limits
from ledctld.vocabulary.errors import ConfigError
from ledctld.vocabulary.names import chip_path, led_path
from ledctld.vocabulary.spec import AutoSpec, BoardSpec, ChipSpec, CountedPart, LedSpec, MqttSpec
from ledctld.vocabulary.text import choices, printable
from ledctld.wires.pin_checks.without_board import check_wires
from ledctld.wires.pwm_controllers import identify_pins

_LIMITS = {
    "chip": limits.CHIPS,
    "scene": limits.SCENES,
    "part": limits.PARTS,
    "auto": 3 * limits.CHIPS,
    "mqtt": 1,
}
_PROBLEMS_SHOWN = 20
# If one of these is directly below [chip], [part] or [auto], the header lacks its .NAME.
_KEYS_OF_A_NAMED_TABLE = ("part", "like", "steps", "sensor", "idle", "keys")


def load(path: str | None) -> BoardSpec:
    """Reads and checks a file, a folder or, for None, /etc/ledctld. Raises ConfigError."""
    return identify_pins(check_files(read_config(path)))


def check_files(files: Mapping[str, bytes]) -> BoardSpec:
    """Checks the bytes of each file, keyed by its path. Raises ConfigError."""
    try:
        return read_documents(
            {printable(path): toml_text.parse(path, data) for path, data in files.items()}
        )
    except ConfigError as error:
        # Keys below a commented-out header join the table above, and cause misleading errors.
        causes = [toml_text.commented_out_header(path, data) for path, data in files.items()]
        raise ConfigError("\n".join([*filter(None, causes), str(error)])) from None


def check_each_chip(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, ChipSpec]:
    """Checks the chip tables that the previous process handed over, and omits invalid ones.

    The table of a chip with a described part carries that part's table under the key "described".
    """
    chips = {}
    for name, whole_table in tables.items():
        table = dict(whole_table)
        document = {"part": table.pop("described", {}), "chip": {name: table}}
        with suppress(ConfigError):
            chips[name] = read_documents({"": document}).chips[name]
    return chips


def read_documents(documents: Mapping[str, Mapping[str, Any]]) -> BoardSpec:
    """Checks the parsed TOML of each file, keyed by the file's name. Raises ConfigError."""
    report = _Report()
    sections = _merge(documents, report)
    files = {name: file for name, (file, _) in sections["chip"].items()}
    parts = _read_parts(sections["part"], report)
    known = catalog(parts)
    chips: dict[str, ChipSpec] = {}
    for name, (file, table) in sections["chip"].items():
        with report.table(file, "chip", name) as warn:
            chips[name] = read_chip(name, table, known, warn)
    _check_names(chips, files, report)
    for use, text, status in check_wires(chips, files):
        add = report.add_problem if status == "problem" else report.add_warning
        add(files[use.chip], use.place, text)
    # Stop here, or the scenes would also report each LED of an invalid chip as unknown.
    report.raise_problems()

    leds = {led.name: led for chip in chips.values() for led in chip.leds}
    scenes = {}
    for name, (file, table) in sections["scene"].items():
        with report.table(file, "scene", name) as warn:
            scenes[name] = read_scene(name, table, leds, warn)
    auto, mqtt = _read_companions(sections, leds, report)
    report.raise_problems()
    tables = {name: table for name, (_, table) in sections["chip"].items()}
    warnings = tuple(report.warnings)
    return BoardSpec(chips, scenes, parts, tables, files, warnings, auto, mqtt, _digest(sections))


def _digest(sections: Mapping[str, Mapping[str, tuple[str, Any]]]) -> str:
    """Returns `BoardSpec.digest` for the merged tables of a valid configuration."""
    tables = {
        f"{section}.{name}": table
        for section, named_tables in sections.items()
        for name, (_, table) in named_tables.items()
    }
    return hashlib.sha256(json.dumps(tables, sort_keys=True, default=str).encode()).hexdigest()


def _read_parts(tables: Mapping[str, tuple[str, Any]], report: "_Report") -> dict[str, CountedPart]:
    parts: dict[str, CountedPart] = {}
    for name, (file, table) in tables.items():
        with report.table(file, "part", name):
            with at(""):
                parsers.name(name)
            reserved = [part.name for part in catalog(parts).values() if not part.may_be_redefined]
            if taken := parsers.find_part(name, reserved):
                advice = f'choose another name, and add like = "{taken}"'
                raise KeyProblemError("", f"there is a {taken} already; {advice}")
            parts[name] = read_part(name, table, parts)
    if len(parts) < len(tables):
        report.raise_problems()  # or each chip of an invalid part would report it as unknown
    return parts


def _check_names(
    chips: Mapping[str, ChipSpec], files: Mapping[str, str], report: "_Report"
) -> None:
    """Reports each chip or LED whose D-Bus path another one has."""
    first: dict[str, tuple[str, str]] = {}  # the file and the key that took each path
    for name, chip in chips.items():
        claims = [(chip_path(name), "", f"the name {name}")]
        for led in chip.leds:
            claims.append(
                (led_path(led.name), join_keys(led.group, "name"), f"the LED name {led.name}")
            )
        for path, key, what in claims:
            place = join_keys("chip", name, key)
            if path in first:
                file, other = first[path]
                where = "" if file == files[name] else f" in {file}"
                advice = "rename one (on D-Bus, - and _ are the same)"
                message = f"{what} is already used by {other}{where}; {advice}"
                report.add_problem(files[name], place, message)
            first.setdefault(path, (files[name], place))


def _read_companions(
    sections: Mapping[str, Mapping[str, tuple[str, Any]]],
    leds: Mapping[str, LedSpec],
    report: "_Report",
) -> tuple[dict[str, AutoSpec], MqttSpec | None]:
    auto, mqtt = {}, None
    for name, (file, table) in sections["auto"].items():
        with report.table(file, "auto", name) as warn:
            spec = read_auto(name, table, leds, warn)
            if spec.sensor or spec.needs_input or spec.night:
                auto[name] = spec
    for file, table in sections["mqtt"].values():
        with report.table(file, "mqtt") as warn:
            mqtt = read_mqtt(table, warn)
    return auto, mqtt


def _line(file: str, key: str, message: str) -> str:
    return f"{file}: {printable(key[:200])}: {message}"


class _Report:
    """Collects the problems and warnings, each as a line that starts with its file and key."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.warnings: list[str] = []

    def add_warning(self, file: str, key: str, message: str) -> None:
        self.warnings.append(_line(file, key, message))

    def add_problem(self, file: str, key: str, message: str) -> None:
        """Records a problem. Raises ConfigError once there are more than can be shown.

        Stopping keeps the time linear, since advice on a wrong name searches all the other names.
        """
        if len(self.problems) == _PROBLEMS_SHOWN:
            raise ConfigError("\n".join([*self.problems, "and more; fix these first"]))
        self.problems.append(_line(file, key, message))

    @contextmanager
    def table(self, file: str, *keys: str) -> Iterator[Warn]:
        """Records the problems raised while a table is read. Yields a function for warnings."""
        problems: Sequence[Exception] = ()
        try:
            yield lambda key, text: self.add_warning(file, join_keys(*keys, key), text)
        except* KeyProblemError as group:
            problems = group.exceptions
        for problem in problems:
            assert isinstance(problem, KeyProblemError)
            self.add_problem(file, join_keys(*keys, problem.key), str(problem))

    def raise_problems(self) -> None:
        if self.problems:
            raise ConfigError("\n".join(self.problems))


def _is_array_of_tables(value: object) -> bool:
    """Tells whether the value was written with double brackets, as in [[chip]]."""
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _merge(
    documents: Mapping[str, Mapping[str, Any]], report: _Report
) -> dict[str, dict[str, tuple[str, Any]]]:
    """Merges the files. Returns, for each section such as "chip", each name's file and table."""
    merged: dict[str, dict[str, tuple[str, Any]]] = {section: {} for section in _LIMITS}
    for file, document in documents.items():
        for key, tables in document.items():
            section = key.lower()
            if section == "mqtt":
                tables = {"": tables}  # there is only one, and it has no name
            if not isinstance(tables, dict) and not _is_array_of_tables(tables):
                message = "is outside any table; put a [chip.NAME] line above it"
                report.add_problem(file, key, message)
            elif section not in merged:
                message = f"unknown table; {choices(key, merged)}"
                if isinstance(tables, dict) and "part" in map(str.lower, tables):
                    message = f"unknown key; a chip's table is written [chip.{printable(key[:64])}]"
                report.add_problem(file, key, message)
            elif not isinstance(tables, dict) or any(
                isinstance(tables.get(k), str | list | bool) for k in _KEYS_OF_A_NAMED_TABLE
            ):
                message = f"needs a name, in single brackets; write [{section}.NAME]"
                report.add_problem(file, key, message)
            elif len(merged[section].keys() | tables.keys()) > _LIMITS[section]:
                message = f"too many {section}s; the limit is {_LIMITS[section]}"
                report.add_problem(file, key, message)
            else:
                for name, table in tables.items():
                    if name in merged[section]:
                        message = f"is already in {merged[section][name][0]}; remove or rename one"
                        report.add_problem(file, join_keys(key, name), message)
                    merged[section].setdefault(name, (file, table))
    return merged
