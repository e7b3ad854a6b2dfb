"""The built-in parts that count pulses on a single pin, each with the source of its figures.

To add such a part, define it here and list it in `PARTS`.
"""

from ledctld.vocabulary.spec import CountedPart

# From Catalyst document 5022 rev. B: Table 1, and the EN/DIM timing.
CAT3643 = CountedPart(
    name="CAT3643",
    channels=("LED1", "LED2", "LED3"),
    steps=(32, 16, 8, 4, 2, 1),
    rset_gain=132,
    limit_ma=32,
    recommended_ma=25,
    setup_ns=10_000,
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)

# From the onsemi datasheet: Table 4, and "LED Current Selection".
CAT3647 = CountedPart(
    name="CAT3647",
    channels=("LED1", "LED2", "LED3"),
    steps=tuple(range(31, -1, -1)),  # assumed, as on the CAT3648: pulse 32 wraps to full scale
    rset_gain=125,
    limit_ma=30,  # assumed: our copy of the datasheet has no limit
    recommended_ma=25,  # assumed, as on the CAT3643
    setup_ns=40_000,  # assumed: Table 4 has no set-up time, so this is its settling time
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)

# From Catalyst MD-5031 rev. A: "LED Current Selection", and Table 2.
CAT3648 = CountedPart(
    name="CAT3648",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=tuple(range(31, -1, -1)),
    rset_gain=125,
    limit_ma=30,  # assumed, as on the CAT3647
    recommended_ma=25,  # assumed, as on the CAT3643
    setup_ns=40_000,  # assumed, as on the CAT3647
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)

# From Catalyst MD-5024 rev. B: the EN/DIM timing, and the gain table. The limit is from Table 2
# of onsemi's edition.
CAT4004 = CountedPart(
    name="CAT4004",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=(32, 16, 8, 4, 2, 1),
    rset_gain=132,
    limit_ma=40,
    setup_ns=10_000,
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=1_500_000,
)

# From onsemi CAT4002A/D rev. 2: "LED Current Selection". That gives a typical shutdown time of
# 3 ms, but no maximum. The set-up and shutdown times here are from BacklightCAT4004 in the
# PortaPack's firmware (backlight.hpp).
CAT4004A = CountedPart(
    name="CAT4004A",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=tuple(range(31, -1, -1)),
    rset_gain=125,
    limit_ma=40,  # assumed, as on the CAT4004
    recommended_ma=25,  # assumed: the datasheet's examples are at 20 mA
    setup_ns=10_000,
    min_pulse_ns=200,
    max_low_ns=100_000,
    shutdown_ns=5_000_000,
)

# The same datasheet covers both parts.
CAT4002A = CAT4004A._replace(name="CAT4002A", channels=("LED1", "LED2"))

# No datasheet was available. The steps and pulse widths are from PebbleOS's AW9364E driver. The
# set-up and shutdown times are the longer ones of LilyGO's T-RGB library and of a Linux driver for
# MediaTek's MT6735.
AW9364 = CountedPart(
    name="AW9364",
    channels=("LED1", "LED2", "LED3", "LED4"),
    steps=tuple(range(16, 0, -1)),
    limit_ma=20,
    setup_ns=30_000,
    min_pulse_ns=500,
    max_low_ns=500_000,
    shutdown_ns=3_000_000,
    # Assumed: the LilyGO and MediaTek drivers rely on it, but PebbleOS says the AW9364E does not.
    wraps=True,
)

PARTS = (CAT3643, CAT3647, CAT3648, CAT4004, CAT4002A, CAT4004A, AW9364)
