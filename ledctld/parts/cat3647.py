"""CAT3647: onsemi datasheet, Table 4 and "LED Current Selection"."""

from ledctld.parts.ezdim import EzDimPart

PART = EzDimPart(
    name="CAT3647",
    channels=("LED1", "LED2", "LED3"),
    ring=tuple(range(31, -1, -1)),  # assumed, as on the CAT3648: pulse 32 wraps to full scale
    rset_gain=125,
    limit_ma=30,
    recommended_ma=30,
    setup_ns=40_000,  # assumed: Table 4 has no set-up time, so this is its settling time
    low_max_ns=100_000,
)
