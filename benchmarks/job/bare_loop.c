// SPDX-License-Identifier: MIT
/* The baseline for a train: only the ioctl, and the datasheet's 300 ns after each. */
#include <fcntl.h>
#include <linux/gpio.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

static long long now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

int main(int argc, char **argv)
{
	struct gpio_v2_line_request request = {
		.num_lines = 1,
		.config.flags = GPIO_V2_LINE_FLAG_OUTPUT,
	};
	struct gpio_v2_line_values values = { .bits = 1, .mask = 1 };

	if (argc != 3) {
		fputs("usage: bare_loop LINE TRAINS\n", stderr);
		return 2;
	}
	request.offsets[0] = atoi(argv[1]);
	if (ioctl(open("/dev/gpiochip0", O_RDWR), GPIO_V2_GET_LINE_IOCTL, &request) ||
	    ioctl(request.fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values)) {
		perror("gpiochip0");
		return 1;
	}
	for (int train = atoi(argv[2]); train > 0; train--) {
		usleep(5000);
		for (int edge = 0; edge < 62; edge++) {
			values.bits = edge & 1;
			ioctl(request.fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values);
			for (long long due_ns = now_ns() + 300; now_ns() < due_ns;)
				;
		}
	}
	usleep(5000);
	return 0;
}
