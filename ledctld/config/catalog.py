"""Defines what a family tells the config reader and `ledctl parts` about each of its parts."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ledctld.config.problem import Warn
from ledctld.vocabulary.spec import ChipSpec


class Part(NamedTuple):
    """Describes one part: how to read its chips' tables, and what `ledctl parts` prints."""

    name: str
    read: Callable[[str, object, Warn], ChipSpec]  # takes a chip's name and its table
    control: str  # "pulses" or "I2C", for example
    channels: Sequence[str]
    levels: int  # the lit ones, without PWM
    full_scale: str
    times: str = ""
    described: bool = False  # in a [part.NAME] table, and not built in
    details: Mapping[str, object] = {}  # more for `ledctl --json parts`
    # A config from before this part was built in may describe a part of its own by this name.
    may_be_redefined: bool = False
