"""Datasheet facts and pure arithmetic, one file a part. No I/O."""

from ledctld.parts import cat3604a, cat3616, cat3626, cat3643, cat3647

# A sibling part that counts pulses needs only its entry here.
EZDIM = {part.name: part for part in (cat3643.PART, cat3647.PART, cat3616.PART)}
NAMES = (*EZDIM, cat3604a.NAME, cat3626.NAME)
