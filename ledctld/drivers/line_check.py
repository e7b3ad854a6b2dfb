"""Finds a resting line that another program has moved.

Some controllers do not read an output back: they always give the same value. So a wrong reading
counts only if the line has once read right at that level, or does so after it is written again.
Writing a line at the level that it has makes no edge.
"""

from ledctld.vocabulary.errors import DisturbedError
from ledctld.vocabulary.spec import ChipSpec
from ledctld.wires.api import Lines


class LineCheck:
    """Compares one chip's lines with their resting levels, and learns which can be read."""

    def __init__(self, spec: ChipSpec, lines: Lines) -> None:
        self._spec, self._lines = spec, lines
        self._all = spec.mask(*spec.lines)
        # Bit n stands for line n while it is low, and bit n + the number of lines while high.
        self._has_read_right = self._is_unreadable = 0

    def learn(self, mask: int, bits: int) -> None:
        """Reads the lines just after a write, if one of them is at a level that is new to it."""
        if self._by_level(mask, bits) & ~(self._has_read_right | self._is_unreadable):
            self._read_wrong(mask, bits)

    def compare(self, mask: int, bits: int) -> None:
        """Raises DisturbedError unless the lines of `mask` are at `bits`."""
        if not (wrong := self._read_wrong(mask, bits)):
            return
        moved = wrong & self._has_read_right
        if not moved and wrong & ~self._is_unreadable:
            if mask == self._all:
                self._lines.restore(bits)
            else:  # the others carry software PWM
                self._lines.write(mask, bits)
            still_wrong = self._read_wrong(mask, bits)
            self._is_unreadable |= still_wrong
            moved = wrong & ~still_wrong
        if moved:
            was_high, bit = divmod(moved.bit_length() - 1, len(self._spec.lines))
            found, left = ("low", "high") if was_high else ("high", "low")
            raise DisturbedError(
                f"{list(self._spec.lines.values())[bit]} is {found}, and we left it {left}; "
                "pinctrl, or a library that writes the GPIO registers, has probably moved it"
            )

    def _read_wrong(self, mask: int, bits: int) -> int:
        wrong = (self._lines.read() ^ bits) & mask
        self._has_read_right |= self._by_level(mask & ~wrong, bits)
        return self._by_level(wrong, bits) if wrong else 0

    def _by_level(self, mask: int, bits: int) -> int:
        return mask & ~bits | (mask & bits) << len(self._spec.lines)
