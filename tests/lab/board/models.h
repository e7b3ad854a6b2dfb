/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the board passes for. Labels and line names are those of Linux's device trees. */

struct model {
	const char *name, *label;
	int lines;
	const char *names[58]; /* NULL is GPIOn */
	u64 pulled_up; /* every other line that nothing drives is low */
	bool is_pi; /* no set_multiple, and released lines stay driven */
	bool posts_writes, inputs_start_off;
	bool i2c_reads_only_last;
	const char *pwm, *other_pwm; /* the other comes first, and reaches no pin */
	int pwm_outputs;
};

static const struct model models[] = {
	{
		.name = "lab", .label = "pinctrl-lab", .lines = 32,
		.pwm = "lab.pwm", .pwm_outputs = 2,
	},
	{
		.name = "pi4", .label = "pinctrl-bcm2711", .lines = 58,
		.pulled_up = 0x1ff, .is_pi = true, .i2c_reads_only_last = true,
		.pwm = "fe20c000.pwm", .pwm_outputs = 2,
		.names = {
			"ID_SDA", "ID_SCL", "SDA1", "SCL1", "GPIO_GCLK",
			[7] = "SPI_CE1_N", "SPI_CE0_N", "SPI_MISO", "SPI_MOSI", "SPI_SCLK",
			[14] = "TXD1", "RXD1",
			[28] = "RGMII_MDIO", "RGMIO_MDC", "CTS0", "RTS0", "TXD0", "RXD0",
			"SD1_CLK", "SD1_CMD", "SD1_DATA0", "SD1_DATA1", "SD1_DATA2", "SD1_DATA3",
			"PWM0_MISO", "PWM1_MOSI", "STATUS_LED_G_CLK", "SPIFLASH_CE_N",
			"SDA0", "SCL0", "RGMII_RXCLK", "RGMII_RXCTL",
			"RGMII_RXD0", "RGMII_RXD1", "RGMII_RXD2", "RGMII_RXD3",
			"RGMII_TXCLK", "RGMII_TXCTL",
			"RGMII_TXD0", "RGMII_TXD1", "RGMII_TXD2", "RGMII_TXD3",
		},
	},
	{
		.name = "pi5", .label = "pinctrl-rp1", .lines = 54,
		.pulled_up = 0x1ff, .is_pi = true,
		.posts_writes = true, .inputs_start_off = true,
		.pwm = "1f00098000.pwm", .other_pwm = "1f0009c000.pwm", .pwm_outputs = 4,
		.names = {
			"ID_SDA", "ID_SCL",
			[28] = "PCIE_RP1_WAKE", "FAN_TACH", "HOST_SDA", "HOST_SCL", "ETH_RST_N", "",
			"CD0_IO0_MICCLK", "CD0_IO0_MICDAT0", "RP1_PCIE_CLKREQ_N", "",
			"CD0_SDA", "CD0_SCL", "CD1_SDA", "CD1_SCL", "USB_VBUS_EN", "USB_OC_N",
			"RP1_STAT_LED", "FAN_PWM", "CD1_IO0_MICCLK", "2712_WAKE",
			"CD1_IO1_MICDAT1", "EN_MAX_USB_CUR", "", "", "", "",
		},
	},
};

static const struct model *find_model(const char *name)
{
	for (int i = 0; i < ARRAY_SIZE(models); i++)
		if (sysfs_streq(name, models[i].name))
			return &models[i];
	return NULL;
}
