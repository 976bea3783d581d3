/*
 * reader SOCKET COUNT: prints COUNT samples of SOCK, as "sample SECONDS MICROS OFFSET LEAP".
 * reader SECONDS: sets the guest's clock, which busybox cannot do past 2038.
 *
 * It is built with each width of time_t, and drops a datagram of another size, as chronyd does.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

struct sample {
	struct timeval stamp;
	double offset;
	int pulse, leap, unused, magic;
};

static int set_clock(const char *seconds)
{
	struct timespec time = { .tv_sec = atoll(seconds) };

	if (access("/sys/module/gt87_test", F_OK)) {
		fputs("reader: this is not the test guest, so its clock is left alone\n", stderr);
		return 1;
	}
	return clock_settime(CLOCK_REALTIME, &time) != 0;
}

int main(int count, char **words)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int fd = socket(AF_UNIX, SOCK_DGRAM, 0);
	struct timespec now;
	struct sample got;

	if (count != 3)
		return count == 2 ? set_clock(words[1]) : 64;
	snprintf(address.sun_path, sizeof(address.sun_path), "%s", words[1]);
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)))
		return 1;
	for (int left = atoi(words[2]); left > 0;) {
		if (recv(fd, &got, sizeof(got), MSG_TRUNC) != sizeof(got) || got.magic != 0x534f434b)
			continue;
		if (clock_gettime(CLOCK_REALTIME, &now) || got.stamp.tv_sec > now.tv_sec || got.pulse)
			return 1;
		printf("sample %lld %lld %.9f %d\n", (long long)got.stamp.tv_sec,
		       (long long)got.stamp.tv_usec, got.offset, got.leap);
		fflush(stdout);
		left--;
	}
	return 0;
}
