"""Facts from the datasheets, and arithmetic on them. Nothing here does any I/O."""

from ledctld.parts import cat3616, one_pin

ONE_PIN = {part.name: part for part in one_pin.PARTS}
# Every built-in part that counts pulses.
COUNTED = {**ONE_PIN, cat3616.PART.name: cat3616.PART}

# The five main parts, which `ledctl parts` lists first.
MAIN_NAMES = ("CAT3643", "CAT3647", "CAT3616", "CAT3604A", "CAT3626")
