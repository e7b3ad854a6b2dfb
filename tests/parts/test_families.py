"""Each family has its file in each layer, and no other file knows a part."""

import ast
import re
from pathlib import Path
from typing import get_args

import pytest

from ledctld.config.families import catalog
from ledctld.vocabulary.names import Family
from ledctld.vocabulary.spec import ChipSpec

from support.daemon import REPOSITORY

SOURCE = Path(REPOSITORY, "ledctld")
FAMILIES = sorted(get_args(Family))


@pytest.mark.parametrize("layer", ["config", "drivers", "sim", "cli/verify"])
def test_each_layer_has_one_file_a_family(layer):
    assert sorted(path.stem for path in (SOURCE / layer).glob("families/[a-z]*.py")) == FAMILIES


def test_each_family_has_one_type_of_spec():
    assert sorted(spec.family for spec in get_args(ChipSpec)) == FAMILIES


def test_shared_code_does_not_branch_on_a_part_or_a_type_of_spec():
    """A message may still give a part as an example."""
    parts = set(catalog({})) - {"PWM", "backlight"}  # the second is also a folder in /sys/class
    names = re.compile("|".join([*parts, *(spec.__name__ for spec in get_args(ChipSpec))]), re.I)
    found = []
    for path in SOURCE.rglob("*.py"):
        names_parts = path.stem in ("spec", "detect", "spellings")  # the last two suggest tables
        if {"families", "parts"} & set(path.relative_to(SOURCE).parts) or names_parts:
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            word = getattr(node, "id", None) or getattr(node, "value", None)
            if isinstance(word, str) and names.fullmatch(word):
                found.append((path.name, word))
    assert found == []
