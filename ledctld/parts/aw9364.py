"""Describes the AW9364 from PebbleOS's AW9364E driver, since no datasheet was at hand."""

from ledctld.vocabulary.spec import CountedPart

PART = CountedPart(
    name="AW9364",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=tuple(range(16, 0, -1)),
    limit_ma=20,
    setup_ns=20_000,
    min_pulse_ns=500,
    max_low_ns=500_000,
    shutdown_ns=2_500_000,
    # Assumed: drivers for LilyGO's boards count on it, but PebbleOS's says that the E does not.
    wraps=True,
)
