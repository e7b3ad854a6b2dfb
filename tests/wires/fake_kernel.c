// SPDX-License-Identifier: MIT
/* Linked into _pulse.c in place of the kernel: lines that log their edges, on a virtual clock. */
#include <errno.h>
#include <linux/gpio.h>
#include <stdint.h>
#include <time.h>

#define IOCTL_NS 500
#define CLOCK_NS 20
#define MOST_EDGES 4096

/* The tests set and read these. Writes count from 1. */
int64_t now_ns, edges[MOST_EDGES][2], edge_count, bits, writes;
int64_t stall_at, stall_ns, fail_at;
int64_t link_wake_ns; /* if not 0, writes are posted as on a Pi 5 */
int64_t waking_ns; /* from the end of a sleep until the thread runs */
static int64_t link_busy_ns;

int __wrap_clock_gettime(clockid_t clock, struct timespec *time)
{
	(void)clock;
	now_ns += CLOCK_NS;
	*time = (struct timespec){ now_ns / 1000000000, now_ns % 1000000000 };
	return 0;
}

int __wrap_clock_nanosleep(clockid_t clock, int flags, const struct timespec *due, void *left)
{
	int64_t due_ns = due->tv_sec * 1000000000LL + due->tv_nsec;

	(void)clock, (void)flags, (void)left;
	now_ns = due_ns > now_ns ? due_ns + waking_ns : now_ns;
	return 0;
}

static int64_t arrival_ns(void)
{
	if (now_ns > link_busy_ns + 32000)
		link_busy_ns = now_ns + link_wake_ns;
	else
		link_busy_ns = now_ns > link_busy_ns + 50 ? now_ns : link_busy_ns + 50;
	return link_busy_ns;
}

int __wrap_ioctl(int fd, unsigned long request, struct gpio_v2_line_values *values)
{
	int64_t before = bits;

	(void)fd;
	now_ns += IOCTL_NS;
	if (request == GPIO_V2_LINE_GET_VALUES_IOCTL) {
		now_ns = arrival_ns();
		return 0;
	}
	if (++writes == fail_at || edge_count == MOST_EDGES) {
		errno = ENODEV;
		return -1;
	}
	bits = (bits & ~values->mask) | (values->bits & values->mask);
	if (bits != before) {
		edges[edge_count][0] = arrival_ns();
		edges[edge_count++][1] = bits;
	}
	if (writes == stall_at)
		now_ns += stall_ns;
	return 0;
}
