"""The largest sizes and counts that are accepted. They keep time and memory bounded."""

CONFIG_BYTES = 1 << 20
CONFIG_FILES = 512
CONFIG_DEPTH = 8
CHIPS = 512
SCENES = 256
NAME_CHARS = 64
VALUE_CHARS = 100  # a brightness, a colour, a time, a number or a pin
TEXT_CHARS = 1024  # any other key or text in the config, and a path on the daemon's command line
GLOB_CHARS = 200  # the name of an LED or a chip, or a glob, as a client is given it
ARGUMENT_CHARS = 4096  # one word of ledctl's command line
ARGUMENTS = 100  # the words of a command line, not counting a command that ledctl runs
CURVE_POINTS = 32
IDLE_STAGES = 8

PATTERN_STEPS = 256
PATTERN_MIN_MS = 10
TOP_PRIORITY = (1 << 31) - 1
NIGHT_PRIORITY = 100  # night and HoldLimit do not cap a hold of this priority or more
HOLDS_PER_CLIENT = 64
HOLDS_PER_LED = 256
REASON_CHARS = 200
MESSAGE_BYTES = 32 << 10
CALLS_WAITING = 4096

# For a part that is described in the config. Its pulses and set-up time block the thread that all
# GPIO chips share, so they must be short. Other chips can run during its shutdown time.
PARTS = 64
PART_STEPS = 256
PART_CHANNELS = 16
TRAIN_US = 4000
SETUP_US = 1000
PULSE_US = 50
LOW_US = 2000
SHUTDOWN_MS = 100
LAPS = 100
