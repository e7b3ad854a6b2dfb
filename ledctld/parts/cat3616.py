"""CAT3616: onsemi datasheet, Tables 2 and 4 and "LED Current Setting"."""

from ledctld.parts.ezdim import EzDimPart

GROUPS = {"main": ("MAIN1", "MAIN2", "MAIN3", "MAIN4"), "sub": ("SUB1", "SUB2")}
PULSE_PINS = {"main": "enm", "sub": "ens"}
TOTAL_MA = 150

PART = EzDimPart(
    name="CAT3616",
    channels=GROUPS["main"] + GROUPS["sub"],
    ring=(0, *range(31, 0, -1)),  # it wakes dark, and the 32nd pulse is dark again
    limit_ma=31,
    recommended_ma=31,
    setup_ns=10_000,
    low_max_ns=200_000,
)
