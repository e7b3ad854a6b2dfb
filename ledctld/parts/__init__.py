"""Holds datasheet facts and pure arithmetic, one file a part. It does no I/O."""

from ledctld.parts import aw9364, cat3616, cat3643, cat3647, cat3648, cat4002a, cat4004, cat4004a

# A part that counts pulses on one pin needs only its file, and its entry here.
ONE_PIN = {
    file.PART.name: file.PART
    for file in (cat3643, cat3647, cat3648, cat4004, cat4002a, cat4004a, aw9364)
}
COUNTED = {**ONE_PIN, cat3616.PART.name: cat3616.PART}


# The parts that the project is for, which `ledctl parts` lists first.
MAIN_NAMES = ("CAT3643", "CAT3647", "CAT3616", "CAT3604A", "CAT3626")
