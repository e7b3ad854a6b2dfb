// SPDX-License-Identifier: MIT
/*
 * The two loops whose timing Python cannot keep: an EZDim train and software
 * PWM. Both run without the GIL, on the fd of a GPIO line request.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>

#include <errno.h>
#include <linux/gpio.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <time.h>

#define NS_PER_S 1000000000
/* A PWM phase that is too short to sleep through is timed by spinning, up to a limit. */
#define SHORTEST_SLEEP_NS 3000
#define LONGEST_SPIN_NS 100000
/* A Pi 5's PCIe link falls asleep some time between these after an edge, and is slow to wake. */
#define LINK_AWAKE_NS 25000
#define LINK_ASLEEP_NS 50000
#define LINK_WAKES_NS 6000
/* In a colour LED's period all three lines light together, and each goes dark in its turn. */
#define MOST_PHASES 4

/* An optional ring of the writes made, for --trace: `written`, then (ns, mask, bits) each. */
struct edge_log {
	uint64_t *words;
	uint32_t capacity;
};

struct lines {
	int fd;
	int posted; /* the ioctl of a write may return before the pin has moved */
	struct edge_log log;
	int64_t now_ns; /* the latest reading of the clock */
};

static int64_t clock_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * NS_PER_S + now.tv_nsec;
}

static void log_edge(struct edge_log *log, int64_t ns, uint32_t mask, uint32_t bits)
{
	uint32_t *written = (uint32_t *)log->words;
	uint64_t *entry = &log->words[1 + *written % log->capacity * 3];

	entry[0] = (uint64_t)ns;
	entry[1] = mask;
	entry[2] = bits;
	__atomic_store_n(written, *written + 1, __ATOMIC_RELEASE);
}

/* Returns 0 or an errno, and sets now_ns to a time by which the pins have moved. */
static inline int set_lines(struct lines *lines, uint32_t mask, uint32_t bits)
{
	struct gpio_v2_line_values values = { .bits = bits, .mask = mask };

	if (ioctl(lines->fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values))
		return errno;
	if (lines->posted) {
		/* A read cannot overtake a write. One line is enough. */
		values.mask = 1;
		if (ioctl(lines->fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values))
			return errno;
	}
	lines->now_ns = clock_ns();
	if (lines->log.capacity)
		log_edge(&lines->log, lines->now_ns, mask, bits);
	return 0;
}

static inline void spin_until(struct lines *lines, int64_t due_ns)
{
	do
		lines->now_ns = clock_ns();
	while (lines->now_ns < due_ns);
}

static void sleep_until(int64_t due_ns)
{
	struct timespec due = { .tv_sec = due_ns / NS_PER_S, .tv_nsec = due_ns % NS_PER_S };

	while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL) == EINTR)
		;
}

struct train {
	unsigned int pulse_mask, count, enable_mask;
	long long setup_ns, gap_ns, pace_ns, low_max_ns;
};

static inline void wait_out_edge(struct lines *lines, const struct train *train, int64_t start_ns)
{
	int64_t gap_end_ns = lines->now_ns + train->gap_ns, pace_end_ns = start_ns + train->pace_ns;

	spin_until(lines, gap_end_ns > pace_end_ns ? gap_end_ns : pace_end_ns);
}

/* Sends the pulses. If a low lasts too long, it shuts the chip down and stops early. */
static int run_train(struct lines *lines, const struct train *train, int64_t *longest_ns)
{
	int error;

	lines->now_ns = clock_ns();
	/* Waking is part of the train: most parts shine at full scale until their pulses come. */
	if (train->setup_ns) {
		if ((error = set_lines(lines, train->enable_mask, train->enable_mask)))
			return error;
		spin_until(lines, lines->now_ns + train->setup_ns);
	}
	for (unsigned int pulse = 0; pulse < train->count; pulse++) {
		int64_t fall_ns = lines->now_ns, rise_ns;

		if ((error = set_lines(lines, train->pulse_mask, 0)))
			return error;
		wait_out_edge(lines, train, fall_ns);
		rise_ns = lines->now_ns;
		if ((error = set_lines(lines, train->pulse_mask, train->pulse_mask)))
			return error;
		/* From before the falling ioctl to after the rising one: the real low was no longer. */
		if (lines->now_ns - fall_ns > *longest_ns)
			*longest_ns = lines->now_ns - fall_ns;
		wait_out_edge(lines, train, rise_ns);
		if (*longest_ns > train->low_max_ns)
			return set_lines(lines, train->enable_mask, 0);
	}
	return 0;
}

/*
 * A route is a series of up to three writes that leads from one set of levels to the next. Each
 * takes four bits of `route`, the first write in the lowest. A shorter route repeats its last.
 */
static int follow_route(struct lines *lines, uint32_t mask, uint32_t route)
{
	int error = set_lines(lines, mask, route & 0xf);

	for (int write = 1; write < 3 && !error; write++, route >>= 4)
		if ((route >> 4 & 0xf) != (route & 0xf))
			error = set_lines(lines, mask, route >> 4 & 0xf);
	return error;
}

/*
 * Wakes a Pi 5's PCIe link before a short phase. Otherwise only the first edge would be delayed,
 * which would shorten the phase. Returns the time that this took.
 */
static int64_t wake_link(struct lines *lines, int64_t length_ns)
{
	struct gpio_v2_line_values values = { .mask = 1 };
	int64_t before_ns;

	if (length_ns > LONGEST_SPIN_NS)
		return 0; /* only a short phase is timed from its edge */
	lines->now_ns = before_ns = clock_ns();
	if (lines->posted && length_ns < LINK_ASLEEP_NS) {
		/* If this fails, so does the write that follows. */
		ioctl(lines->fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values);
		lines->now_ns = clock_ns();
	}
	return lines->now_ns - before_ns;
}

/* Deadlines are absolute, so the time that waking takes cancels out, unless it outlasts a phase. */
static void wait_out_phase(struct lines *lines, int64_t edge_ns, int64_t length_ns, int64_t due_ns)
{
	if (lines->posted && length_ns > LINK_AWAKE_NS && length_ns < LINK_ASLEEP_NS) {
		sleep_until(due_ns - LINK_WAKES_NS);
		wake_link(lines, length_ns);
		spin_until(lines, edge_ns + length_ns);
	} else if (length_ns <= LONGEST_SPIN_NS && due_ns - lines->now_ns < SHORTEST_SLEEP_NS) {
		spin_until(lines, edge_ns + length_ns);
	} else {
		sleep_until(due_ns);
	}
}

/* The phases of a period add up to it. A length of 0 ends a shorter list. */
struct schedule {
	struct { uint32_t route, length_ns; } phases[MOST_PHASES];
};

/* Shared with Python. Its words are 32 bits, which is all that every Pi can store at once. */
struct control {
	uint32_t order; /* the number of the newest schedule; its lowest bit is the index */
	uint32_t done; /* the number of the schedule that the pins are following */
	uint32_t start_ns; /* of this period, modulo 2 ** 32 */
	struct schedule schedules[2];
};

/* Runs until it is given a schedule of one phase, in which the lines then rest. */
static int run_pwm(struct lines *lines, uint32_t mask, int64_t period_ns, struct control *control)
{
	int64_t due_ns = clock_ns();

	for (;;) {
		uint32_t order = __atomic_load_n(&control->order, __ATOMIC_ACQUIRE);
		struct schedule schedule = control->schedules[order & 1];
		int n = 0;

		do {
			int64_t length_ns = schedule.phases[n].length_ns;
			int64_t delay_ns = wake_link(lines, length_ns), edge_ns = lines->now_ns;
			int error = follow_route(lines, mask, schedule.phases[n].route);

			if (error)
				return error;
			if (n == 0) {
				__atomic_store_n(&control->done, order, __ATOMIC_RELEASE);
				if (!schedule.phases[1].length_ns)
					return 0;
				/* After a long pause, do not catch up: short periods would flicker. */
				if (lines->now_ns - due_ns > period_ns / 2)
					due_ns = lines->now_ns;
				__atomic_store_n(&control->start_ns, (uint32_t)due_ns, __ATOMIC_RELAXED);
			}
			due_ns += length_ns;
			wait_out_phase(lines, edge_ns, length_ns, due_ns + delay_ns);
		} while (++n < MOST_PHASES && schedule.phases[n].length_ns);
	}
}

static struct edge_log open_log(const Py_buffer *buffer)
{
	size_t words = (size_t)buffer->len / sizeof(uint64_t);

	return (struct edge_log){ buffer->buf, words ? (uint32_t)((words - 1) / 3) : 0 };
}

static PyObject *raise_errno(int error)
{
	errno = error;
	return PyErr_SetFromErrno(PyExc_OSError);
}

static PyObject *train(PyObject *Py_UNUSED(module), PyObject *args)
{
	struct lines lines;
	struct train train;
	Py_buffer log;
	int64_t longest_ns = 0;
	int error;

	if (!PyArg_ParseTuple(args, "ipw*IIILLLL", &lines.fd, &lines.posted, &log,
			      &train.pulse_mask, &train.count, &train.enable_mask, &train.setup_ns,
			      &train.gap_ns, &train.pace_ns, &train.low_max_ns))
		return NULL;
	lines.log = open_log(&log);
	Py_BEGIN_ALLOW_THREADS
	error = run_train(&lines, &train, &longest_ns);
	Py_END_ALLOW_THREADS
	PyBuffer_Release(&log);
	return error ? raise_errno(error) : PyLong_FromLongLong(longest_ns);
}

static PyObject *pwm(PyObject *Py_UNUSED(module), PyObject *args)
{
	struct lines lines;
	Py_buffer log, control;
	unsigned int mask;
	long long period_ns;
	int error = EINVAL;

	if (!PyArg_ParseTuple(args, "ipw*ILw*", &lines.fd, &lines.posted, &log, &mask, &period_ns,
			      &control))
		return NULL;
	lines.log = open_log(&log);
	if ((size_t)control.len == sizeof(struct control) && period_ns > 0) {
		Py_BEGIN_ALLOW_THREADS
		error = run_pwm(&lines, mask, period_ns, control.buf);
		Py_END_ALLOW_THREADS
	}
	PyBuffer_Release(&log);
	PyBuffer_Release(&control);
	if (error)
		return raise_errno(error);
	return Py_BuildValue("");
}

static PyMethodDef methods[] = {
	{ "train", train, METH_VARARGS, "Sends low pulses; returns the longest low in ns." },
	{ "pwm", pwm, METH_VARARGS, "Modulates lines until it is told to rest." },
	{ 0 },
};

static struct PyModuleDef definition = {
	.m_base = PyModuleDef_HEAD_INIT,
	.m_name = "ledctld.wires._pulse",
	.m_methods = methods,
};

PyMODINIT_FUNC PyInit__pulse(void)
{
	return PyModuleDef_Init(&definition);
}
