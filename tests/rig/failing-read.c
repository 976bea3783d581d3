/*
 * Preloaded into a program, makes reads of the tty $FAILING_TTY fail the ways a vanished USB port
 * does, for as long as the file $FAILING_READ holds "eof" or "eio". A pty can only hang up.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

ssize_t read(int fd, void *buffer, size_t size)
{
	const char *tty = getenv("FAILING_TTY"), *switch_path = getenv("FAILING_READ");
	struct stat wanted, opened;
	char failure[4] = "";
	int switch_fd;

	if (tty && switch_path && !stat(tty, &wanted) && !fstat(fd, &opened) &&
	    wanted.st_dev == opened.st_dev && wanted.st_ino == opened.st_ino &&
	    (switch_fd = open(switch_path, O_RDONLY | O_CLOEXEC)) >= 0) {
		syscall(SYS_read, switch_fd, failure, 3);
		close(switch_fd);
	}
	if (!strcmp(failure, "eof"))
		return 0;
	if (!strcmp(failure, "eio")) {
		errno = EIO;
		return -1;
	}
	return syscall(SYS_read, fd, buffer, size);
}
