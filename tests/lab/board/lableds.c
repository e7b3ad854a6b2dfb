// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * Gives three of the board's lines to the kernel's leds-gpio, as a Pi's device tree does, and adds
 * one LED that can dim. README.md has the parameters.
 */
#include <linux/delay.h>
#include <linux/gpio/machine.h>
#include <linux/leds.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#include "wire_log.h"

static char *controller = "pinctrl-lab", *act = "heartbeat", *pwr = "default-on";
module_param(controller, charp, 0444);
module_param(act, charp, 0444);
module_param(pwr, charp, 0444);

static struct gpio_led leds[] = {
	{ .name = "ACT" }, { .name = "PWR" }, { .name = "lab::kbd_backlight" },
};
static const struct gpio_led_platform_data led_list = { ARRAY_SIZE(leds), leds };
static struct gpiod_lookup_table lines = {
	.dev_id = "leds-gpio",
	.table = {
		GPIO_LOOKUP_IDX(NULL, 28, NULL, 0, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX(NULL, 29, NULL, 1, GPIO_ACTIVE_HIGH),
		GPIO_LOOKUP_IDX(NULL, 30, NULL, 2, GPIO_ACTIVE_HIGH),
		{ },
	},
};
static struct platform_device *device;

static int dimmer_set(struct led_classdev *led, enum led_brightness brightness)
{
	fsleep(3 * I2C_US_PER_BYTE);
	labboard_record('L', 0, brightness, 0);
	return 0;
}

static struct led_classdev dimmer = {
	.name = "lab:white:dimmer", .max_brightness = 255, .brightness_set_blocking = dimmer_set,
};

static int __init lableds_init(void)
{
	leds[0].default_trigger = act;
	leds[1].default_trigger = pwr;
	for (int i = 0; i < ARRAY_SIZE(leds); i++)
		lines.table[i].key = controller;
	gpiod_add_lookup_table(&lines);
	device = platform_device_register_data(NULL, "leds-gpio", PLATFORM_DEVID_NONE,
					       &led_list, sizeof(led_list));
	return PTR_ERR_OR_ZERO(device) ?: led_classdev_register(&device->dev, &dimmer);
}
module_init(lableds_init);

static void __exit lableds_exit(void)
{
	led_classdev_unregister(&dimmer);
	platform_device_unregister(device);
	gpiod_remove_lookup_table(&lines);
}
module_exit(lableds_exit);

MODULE_SOFTDEP("pre: leds-gpio ledtrig-heartbeat ledtrig-default-on");
MODULE_DESCRIPTION("The LEDs of a virtual board");
MODULE_LICENSE("Dual MIT/GPL");
