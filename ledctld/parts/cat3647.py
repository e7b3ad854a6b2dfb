"""Describes the CAT3647, from the onsemi datasheet: Table 4, and "LED Current Selection"."""

from ledctld.vocabulary.spec import CountedPart

PART = CountedPart(
    name="CAT3647",
    channels=("LED1", "LED2", "LED3"),
    steps=tuple(range(31, -1, -1)),  # assumed, as on the CAT3648: pulse 32 wraps to full scale
    rset_gain=125,
    limit_ma=30,
    setup_ns=40_000,  # assumed: Table 4 has no set-up time, so this is its settling time
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)
