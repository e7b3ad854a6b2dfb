"""Implements `ledctl parts`, which lists every part and needs no daemon."""

from argparse import Namespace

from ledctld import parts
from ledctld.cli.output import print_error, print_json, print_table
from ledctld.config.catalog import Part
from ledctld.config.families import catalog
from ledctld.config.loader import load
from ledctld.vocabulary.errors import ConfigError

_HEADINGS = ("PART", "CONTROL", "CHANNELS", "LEVELS", "FULL SCALE", "TIMES", "FROM")


def list_parts(options: Namespace) -> int:
    try:
        known, status = catalog(load(options.config).parts), 0
    except ConfigError as error:
        print_error(f"{error}\nthe config has errors, so only the built-in parts are listed")
        known, status = catalog({}), 1
    others = sorted(known, key=lambda name: known[name].described)
    ordered = [known[name] for name in dict.fromkeys([*parts.MAIN_NAMES, *others])]
    if options.json:
        print_json([_record(part) for part in ordered])
    else:
        print_table([_HEADINGS, *map(_row, ordered)])
    return status


def _record(part: Part) -> dict[str, object]:
    fields = ("name", "control", "described", "levels", "channels")
    return {**{field: getattr(part, field) for field in fields}, **part.details}


def _row(part: Part) -> list[str]:
    counts = str(len(part.channels)), str(part.levels)
    origin = "config" if part.described else "built in"
    return [part.name, part.control, *counts, part.full_scale, part.times, origin]
