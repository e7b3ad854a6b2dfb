"""Facts about the GPIO, I2C and PWM hardware of each Raspberry Pi model."""

# The GPIO controllers whose offsets are BCM numbers.
LABELS = ("pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1")
# The controllers on which a pin has already changed when a write returns. A Pi 5 is not among them,
# because its writes travel over PCIe and may arrive later.
PROMPT_LABELS = ("pinctrl-bcm2835", "pinctrl-bcm2711")

HEADER_LINES = range(28)
PULLED_UP_LINES = range(9)  # until something drives them; the others are pulled down
# The BCM number of each header pin, starting at pin 1. A dash is a supply or a ground.
_HEADER = """- - 2 - 3 - 4 14 - 15 17 18 27 - 22 23 - 24 10 -
9 25 11 8 - 7 0 1 5 - 6 12 13 - 19 16 26 20 - 21"""
LINE_OF_HEADER_PIN = {pin: int(n) for pin, n in enumerate(_HEADER.split(), 1) if n != "-"}
# SDA and SCL, unless an overlay has moved them.
LINES_OF_BUS = {"/dev/i2c-0": (0, 1), "/dev/i2c-1": (2, 3)}

# The `func` with which the overlay `pwm` puts an output on a line.
PWM_FUNCTION_OF_LINE = {12: 4, 13: 4, 18: 2, 19: 2}
# The header's PWM controller, by the GPIO controller's label. A Pi 1 or Zero has 2020c000.pwm.
PWM_DEVICE_OF_LABEL = {
    "pinctrl-bcm2835": "3f20c000.pwm",
    "pinctrl-bcm2711": "fe20c000.pwm",
    "pinctrl-rp1": "1f00098000.pwm",
}

_BCM_PWM = {12: 0, 13: 1, 18: 0, 19: 1}
# For each PWM controller that can reach the header: the output on each line.
PWM_OUTPUT_OF_LINE = {
    "2020c000.pwm": _BCM_PWM,
    "3f20c000.pwm": _BCM_PWM,
    "fe20c000.pwm": _BCM_PWM,
    "1f00098000.pwm": {12: 0, 13: 1, 14: 2, 15: 3, 18: 2, 19: 3},
}
