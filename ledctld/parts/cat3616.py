"""The CAT3616, from the onsemi datasheet: Tables 2 and 4, and "LED Current Setting"."""

from ledctld.vocabulary.spec import CountedPart

GROUPS = {"main": ("MAIN1", "MAIN2", "MAIN3", "MAIN4"), "sub": ("SUB1", "SUB2")}
PULSE_PINS = {"main": "enm", "sub": "ens"}
TOTAL_MA = 150

PART = CountedPart(
    name="CAT3616",
    channels=GROUPS["main"] + GROUPS["sub"],
    steps=(0, *range(31, 0, -1)),  # it wakes dark, and the 32nd pulse is dark again
    limit_ma=31,
    setup_ns=10_000,
    min_pulse_ns=300,
    max_low_ns=200_000,
    shutdown_ns=1_500_000,
    has_groups=True,
)
