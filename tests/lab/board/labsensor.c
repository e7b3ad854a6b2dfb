// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* A light sensor on the kernel's IIO core. README.md has its parameters. */
#include <linux/delay.h>
#include <linux/iio/iio.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#define RAW_PER_LUX 4
#define RAW_OFFSET (-40)
#define CONVERSION_MS 120 /* as a BH1750 takes */

static unsigned int lux = 100;
static bool raw, broken;
module_param(lux, uint, 0644);
module_param(broken, bool, 0644);
module_param(raw, bool, 0444);

static int sensor_read(struct iio_dev *sensor, const struct iio_chan_spec *channel,
		       int *value, int *divisor, long what)
{
	if (what == IIO_CHAN_INFO_SCALE) {
		*value = 1;
		*divisor = RAW_PER_LUX;
		return IIO_VAL_FRACTIONAL;
	}
	if (what == IIO_CHAN_INFO_OFFSET) {
		*value = RAW_OFFSET;
		return IIO_VAL_INT;
	}
	if (broken)
		return -EIO;
	msleep(CONVERSION_MS);
	*value = raw ? lux * RAW_PER_LUX - RAW_OFFSET : lux;
	return IIO_VAL_INT;
}

static const struct iio_info sensor_info = { .read_raw = sensor_read };
static const struct iio_chan_spec processed_channel = {
	.type = IIO_LIGHT, .info_mask_separate = BIT(IIO_CHAN_INFO_PROCESSED),
};
static const struct iio_chan_spec raw_channel = {
	.type = IIO_LIGHT,
	.info_mask_separate =
		BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE) | BIT(IIO_CHAN_INFO_OFFSET),
};

static int sensor_probe(struct platform_device *device)
{
	struct iio_dev *sensor = devm_iio_device_alloc(&device->dev, 0);

	if (!sensor)
		return -ENOMEM;
	sensor->name = "lablight";
	sensor->info = &sensor_info;
	sensor->modes = INDIO_DIRECT_MODE;
	sensor->channels = raw ? &raw_channel : &processed_channel;
	sensor->num_channels = 1;
	return devm_iio_device_register(&device->dev, sensor);
}

static struct platform_driver driver = { .probe = sensor_probe, .driver.name = "labsensor" };
static struct platform_device *device;

static int __init labsensor_init(void)
{
	device = platform_device_register_simple("labsensor", PLATFORM_DEVID_NONE, NULL, 0);
	return platform_driver_register(&driver);
}
module_init(labsensor_init);

static void __exit labsensor_exit(void)
{
	platform_driver_unregister(&driver);
	platform_device_unregister(device);
}
module_exit(labsensor_exit);

MODULE_DESCRIPTION("Virtual ambient light sensor");
MODULE_LICENSE("Dual MIT/GPL");
