/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What labboard.c shares with the modules that plug into the board. */
#include <linux/types.h>

#define I2C_US_PER_BYTE 90 /* 100 kHz, the Raspberry Pi's default */

/* Adds an event to /proc/labboard. README.md lists the kinds. */
void labboard_record(char kind, u64 a, u32 b, u32 c);
