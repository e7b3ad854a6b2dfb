"""The entry that each family provides for each of its parts."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ledctld.config.problem import Warn
from ledctld.vocabulary.spec import ChipSpec


class Part(NamedTuple):
    """One type of chip: how to read the table of such a chip, and what `ledctl parts` prints."""

    name: str
    read: Callable[[str, object, Warn], ChipSpec]  # takes a chip's name and its table
    control: str  # "pulses" or "I2C", for example
    channels: Sequence[str]
    levels: int  # the number of lit levels, without PWM
    full_scale: str
    times: str = ""
    described: bool = False  # defined by a [part.NAME] table instead of built in
    details: Mapping[str, object] = {}  # extra fields for `ledctl --json parts`
    # True if a [part.NAME] table may replace it. Configs that are older than the part can do so.
    may_be_redefined: bool = False
