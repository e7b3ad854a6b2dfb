"""One chip's table for each wiring, and the currents that the datasheets give for them."""

PANEL = '[chip.panel]\npart = "CAT3643"\nen_dim = "GPIO17"\nrset = "4.02k"\n'
METER = '[chip.meter]\npart = "CAT3647"\nen_dim = 27\nrset = 3740\n'
LCD = '[chip.lcd]\npart = "CAT3616"\nen = "GPIO22"\nenm = "GPIO23"\nens = "GPIO24"\n'
STRIP = '[chip.strip]\npart = "CAT3616"\nen = "GPIO25"\n'
KEYS = """[chip.keys]
part = "CAT3604A"
en = "GPIO5"
ctr0 = "GPIO6"
ctr1 = "GPIO13"
ctr2 = "GPIO19"
rset = "23.7k"
"""
KEYS_EN_TIED = KEYS.replace('"GPIO5"', '"high"')
KEYS_SOFT_PWM = KEYS + "pwm_hz = 200\n"
KEYS_HARD_PWM = KEYS.replace('"GPIO6"', '"pwmchip0:0"') + "pwm_hz = 1000\n"
KEYS_SWITCHED = KEYS.replace("23.7k", "49.9k") + 'rset_switch = { line = 26, ohms = "45.14k" }\n'
STATUS = '[chip.status]\npart = "CAT3626"\ni2c = 0\nen = "GPIO4"\n'
STATUS_EN_TIED = STATUS.replace('en = "GPIO4"\n', "")
STATUS_RGB = STATUS + 'rgb = ["a", "b", "c"]\n'
STATUS_RGB_PWM = STATUS_RGB + "pwm_hz = 100\n"
PIN = '[chip.led]\npart = "PWM"\npin = "GPIO18"\nfull_scale = "20mA"\n'
PIN_SOFT = PIN + "pwm_hz = 400\n"
PIN_HARD = PIN.replace("GPIO18", "pwmchip0:1") + "pwm_hz = 1000\n"
PIN_RGB = PIN.replace('pin = "GPIO18"', 'rgb = ["GPIO17", "GPIO27", "GPIO22"]')
PIN_RGB_SOFT = PIN_RGB + "pwm_hz = 400\n"
PIN_RGB_LOW = PIN_RGB_SOFT + "active_low = true\n"
PIN_RGB_MIXED = PIN_RGB_SOFT.replace("GPIO17", "pwmchip0:0").replace("GPIO22", "pwmchip0:1")
PIN_BACKLIGHT = PIN_HARD + 'min_duty = "20%"\nen = "GPIO23"\n'
PIN_BACKLIGHT_SOFT = PIN_SOFT + 'min_duty = "20%"\nen = "GPIO23"\n'
PIN_LOW, PIN_SOFT_LOW, PIN_HARD_LOW = (f"{x}active_low = true\n" for x in (PIN, PIN_SOFT, PIN_HARD))
ALL = PANEL + METER + LCD + STRIP + KEYS + STATUS

# Of each LED in ALL, in mA.
LEVELS = {
    "panel": [0, *(gain * 0.6 / 4.02 for gain in (4.125, 8.25, 16.5, 33, 66, 132))],
    "meter": [125 * 0.6 / 3.74 * (31 - pulses) / 31 for pulses in range(31, -1, -1)],
    "lcd_main": list(range(26)),
    "lcd_sub": list(range(26)),
    "strip": list(range(26)),
    "keys": [0, 20],
    **{f"status_{pair}": [0, *((code + 1) * 0.5 for code in range(64))] for pair in "abc"},
}
EZDIM_LEDS = ("panel", "meter", "lcd_main", "lcd_sub", "strip")

# The CAT3604A's Table 6, by CTR2, CTR1, CTR0.
CHANNEL_SETS = {
    0b000: ["LED1"],
    0b001: ["LED2"],
    0b010: ["LED3"],
    0b011: ["LED4"],
    0b100: ["LED1", "LED2"],
    0b101: ["LED1", "LED2", "LED3"],
    0b110: ["LED1", "LED2", "LED3", "LED4"],
    0b111: [],
}


def blink(on_ms, off_ms, brightness=1.0):
    return [[brightness, 0], [brightness, on_ms], [0.0, 0], [0.0, off_ms]]


def one_pin(part, keys=""):
    return f'[chip.x]\npart = "{part}"\nen_dim = 26\n{keys}\n'


XY3000 = """[part.XY3000]
steps = [8, 6, 4, 2, 1]
full_scale = "20mA"
channels = ["LED1", "LED2"]
wraps = true
setup_us = 20
min_pulse_us = 0.5
max_low_us = 500
shutdown_ms = 2.5
"""
_IN_31STS = [125 * 0.6 / 3.75 * (31 - pulses) / 31 for pulses in range(32)]
_HALVING = [gain * 0.6 / 3 for gain in (132, 66, 33, 16.5, 8.25, 4.125)]
# From each part's source: its keys, its channels, its mA after 0, 1, 2... pulses, the set-up,
# the least and the longest low in us, and the shutdown in ms.
SIBLINGS = {
    "CAT3648": ("rset = 3750", 4, _IN_31STS, 40, 0.2, 100, 1.5),
    "CAT4004": ("rset = 3000", 4, _HALVING, 10, 0.2, 100, 1.5),
    "CAT4002A": ("rset = 3750", 2, _IN_31STS, 10, 0.2, 100, 5),
    "CAT4004A": ("rset = 3750", 4, _IN_31STS, 10, 0.2, 100, 5),
    "AW9364": ("", 4, [20 - 1.25 * pulses for pulses in range(16)], 30, 0.5, 500, 3),
}
