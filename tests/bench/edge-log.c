/*
 * Preloaded into the simulator, logs the instant at which each edge is handed to the pty. The
 * edge's own stamp is the planned time, which the simulator's timer overshoots by more than the
 * delay that is being measured.
 *
 *   EDGE_LOG=PATH    gets one line of CLOCK_REALTIME nanoseconds for each edge but the last
 */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static void log_instant(struct timespec instant)
{
	FILE *log = fopen(getenv("EDGE_LOG"), "a");

	if (!log)
		abort();
	fprintf(log, "%lld%09ld\n", (long long)instant.tv_sec, instant.tv_nsec);
	fclose(log);
}

ssize_t write(int fd, const void *data, size_t size)
{
	static struct timespec handed_over;

	if (size > 7 && !memcmp(data, "assert ", 7)) {
		/* One edge late, so that logging is no part of any delay. */
		if (handed_over.tv_sec)
			log_instant(handed_over);
		clock_gettime(CLOCK_REALTIME, &handed_over);
	}
	return syscall(SYS_write, fd, data, size);
}
