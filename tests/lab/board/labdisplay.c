// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The microcontroller of a Raspberry Pi Touch Display, on an I2C bus of its own.
 * The kernel's own driver binds to it. README.md has the parameters.
 */
#include <linux/delay.h>
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "wire_log.h"

#define ADDRESS 0x45
#define REGISTER_ID 0x80
#define REGISTER_BRIGHTNESS 0x86

static int bus = 10;
static unsigned int stuck_ms;
static bool deaf;
module_param(bus, int, 0444);
module_param(stuck_ms, uint, 0644);
module_param(deaf, bool, 0644);

static u8 registers[256] = { [REGISTER_ID] = 0xc3 }, pointer;

static int bus_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	for (struct i2c_msg *m = messages; m < messages + count; m++) {
		fsleep((m->len + 1) * I2C_US_PER_BYTE + stuck_ms * USEC_PER_MSEC);
		if (m->addr != ADDRESS || deaf) {
			labboard_record('N', m->addr, 0, 0);
			return -EIO;
		}
		for (int i = 0; i < m->len; i++) {
			if (m->flags & I2C_M_RD) {
				m->buf[i] = registers[pointer];
			} else if (i == 0) {
				pointer = m->buf[0];
			} else {
				registers[pointer] = m->buf[i];
				if (pointer == REGISTER_BRIGHTNESS)
					labboard_record('B', bus, m->buf[i], 0);
			}
		}
	}
	return count;
}

static u32 bus_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = {
	.master_xfer = bus_transfer,
	.functionality = bus_functionality,
};
static struct i2c_adapter adapter = {
	.owner = THIS_MODULE, .algo = &algorithm, .name = "labdisplay-i2c",
};
static const struct i2c_board_info chip = { I2C_BOARD_INFO("touch-display", ADDRESS) };
static struct platform_device *parent;

static int __init labdisplay_init(void)
{
	int error;

	parent = platform_device_register_simple("labdisplay", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(parent))
		return PTR_ERR(parent);
	adapter.dev.parent = &parent->dev;
	adapter.nr = bus;
	error = i2c_add_numbered_adapter(&adapter);
	if (error)
		platform_device_unregister(parent);
	else
		i2c_new_client_device(&adapter, &chip);
	return error;
}
module_init(labdisplay_init);

static void __exit labdisplay_exit(void)
{
	i2c_del_adapter(&adapter);
	platform_device_unregister(parent);
}
module_exit(labdisplay_exit);

MODULE_SOFTDEP("pre: rpi-panel-attiny-regulator");
MODULE_DESCRIPTION("Virtual Raspberry Pi Touch Display");
MODULE_LICENSE("Dual MIT/GPL");
