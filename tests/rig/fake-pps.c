/*
 * Preloaded into a program, makes the simulator's pulse pty answer the four PPS ioctls the way
 * the kernel does. It starts no thread, and sleeps only inside PPS_FETCH.
 *
 *   FAKE_PPS=PATH            the pty, or a link to it; every other descriptor is left alone
 *   FAKE_PPS_ASSERT_ONLY=1   cannot capture the clear edge, like pps-gpio
 *   FAKE_PPS_DEAF=1          no fetch ever sees an edge
 *
 * Unlike the kernel: state belongs to a descriptor, so only one may be open at a time;
 * PPS_SETPARAMS needs no privilege; and an edge that is not captured still costs a wake-up.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/pps.h>
#include <poll.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define NANOS 1000000000LL
#define MAX_FD 256

struct source {
	int caps;
	bool deaf;
	bool unplugged;
	struct pps_kparams params;
	struct pps_kinfo info;
	size_t pending;
	char text[256];
};

static struct source *sources[MAX_FD];

static int fail(int error)
{
	errno = error;
	return -1;
}

static struct source *find_source(int fd)
{
	const char *path;
	struct stat wanted, opened;
	struct source *source;

	if (fd < 0 || fd >= MAX_FD)
		return NULL;
	if (sources[fd])
		return sources[fd];

	path = getenv("FAKE_PPS");
	if (!path || stat(path, &wanted) || fstat(fd, &opened) ||
	    wanted.st_dev != opened.st_dev || wanted.st_ino != opened.st_ino)
		return NULL;
	source = calloc(1, sizeof(*source));
	if (!source)
		return NULL;

	source->caps = PPS_CAPTUREASSERT | PPS_OFFSETASSERT | PPS_CANWAIT | PPS_TSFMT_TSPEC;
	if (!getenv("FAKE_PPS_ASSERT_ONLY"))
		source->caps |= PPS_CAPTURECLEAR | PPS_OFFSETCLEAR;
	source->deaf = getenv("FAKE_PPS_DEAF");
	source->params.api_version = PPS_API_VERS;
	source->params.mode = source->caps;
	fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
	return sources[fd] = source;
}

/* Takes in one "assert SECONDS.NANOSECONDS" or "clear ..."; says whether it was captured. */
static bool capture(struct source *source, const char *line)
{
	bool is_assert = !strncmp(line, "assert ", 7);
	int mode = source->params.mode;
	struct pps_ktime *stamp = is_assert ? &source->info.assert_tu : &source->info.clear_tu;
	struct pps_ktime *offset =
		is_assert ? &source->params.assert_off_tu : &source->params.clear_off_tu;
	long long nanos;
	char *fraction;

	if (!is_assert && strncmp(line, "clear ", 6))
		return false;
	if (source->deaf || !(mode & (is_assert ? PPS_CAPTUREASSERT : PPS_CAPTURECLEAR)))
		return false;
	nanos = strtoll(strchr(line, ' '), &fraction, 10) * NANOS;
	if (*fraction != '.')
		return false;
	nanos += strtol(fraction + 1, NULL, 10);
	if (mode & (is_assert ? PPS_OFFSETASSERT : PPS_OFFSETCLEAR))
		nanos += offset->sec * NANOS + offset->nsec;

	stamp->sec = nanos / NANOS;
	stamp->nsec = nanos % NANOS;
	if (is_assert)
		source->info.assert_sequence++;
	else
		source->info.clear_sequence++;
	source->info.current_mode = mode;
	return true;
}

/* Reads all that the pty holds; says whether an edge was captured. */
static bool drain(int fd, struct source *source)
{
	bool captured = false;

	while (!source->unplugged) {
		size_t room = sizeof(source->text) - source->pending;
		ssize_t count = read(fd, source->text + source->pending, room);
		char *line = source->text, *end, *newline;

		if (count <= 0) {
			source->unplugged = count == 0 || errno != EAGAIN;
			break;
		}
		end = source->text + source->pending + count;
		for (; (newline = memchr(line, '\n', end - line)); line = newline + 1) {
			*newline = '\0';
			captured |= capture(source, line);
		}
		/* A full buffer without a line end is noise, and is dropped. */
		source->pending = (end - line) % sizeof(source->text);
		memmove(source->text, line, source->pending);
		if ((size_t)count < room)
			break;
	}
	return captured;
}

static long long monotonic_nanos(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NANOS + now.tv_nsec;
}

static int fetch(int fd, struct source *source, struct pps_fdata *data)
{
	bool forever = data->timeout.flags & PPS_TIME_INVALID;
	long long left = forever ? 0 : data->timeout.sec * NANOS + data->timeout.nsec;
	long long deadline = monotonic_nanos() + left;

	/* An edge from before the call is recorded, but does not end the wait. */
	drain(fd, source);
	while (forever || left > 0) {
		/* A removed source wakes nobody. */
		struct pollfd pty = { source->unplugged || source->deaf ? -1 : fd, POLLIN, 0 };
		struct timespec timeout = { left / NANOS, left % NANOS };
		int ready = ppoll(&pty, 1, forever ? NULL : &timeout, NULL);

		if (ready < 0)
			return -1;
		if (ready && drain(fd, source))
			break;
		left = deadline - monotonic_nanos();
		if (!forever && left <= 0)
			return fail(ETIMEDOUT);
	}
	data->info = source->info;
	return 0;
}

static int set_params(struct source *source, const struct pps_kparams *params)
{
	if (!(params->mode & PPS_CAPTUREBOTH) || (params->mode & ~source->caps))
		return fail(EINVAL);
	source->params = *params;
	source->params.mode |= PPS_CANWAIT | PPS_TSFMT_TSPEC;
	source->params.api_version = PPS_API_VERS;
	return 0;
}

int ioctl(int fd, unsigned long request, ...)
{
	struct source *source;
	va_list arguments;
	void *argument;

	va_start(arguments, request);
	argument = va_arg(arguments, void *);
	va_end(arguments);

	if (_IOC_TYPE(request) == _IOC_TYPE(PPS_FETCH) && (source = find_source(fd))) {
		switch ((unsigned int)request) {
		case PPS_GETPARAMS:
			*(struct pps_kparams *)argument = source->params;
			return 0;
		case PPS_SETPARAMS:
			return set_params(source, argument);
		case PPS_GETCAP:
			*(int *)argument = source->caps;
			return 0;
		case PPS_FETCH:
			return fetch(fd, source, argument);
		}
	}
	return syscall(SYS_ioctl, fd, request, argument);
}

/* The descriptor's number will be used again, perhaps for something else. */
int close(int fd)
{
	if (fd >= 0 && fd < MAX_FD) {
		free(sources[fd]);
		sources[fd] = NULL;
	}
	return syscall(SYS_close, fd);
}
