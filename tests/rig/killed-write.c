/* Preloaded: SIGKILL comes when all but the last bytes of a pwrite have been written. */
#define _GNU_SOURCE
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

#define UNWRITTEN 20

ssize_t pwrite64(int descriptor, const void *bytes, size_t count, off64_t offset)
{
    syscall(SYS_pwrite64, descriptor, bytes, count > UNWRITTEN ? count - UNWRITTEN : 0, offset);
    return kill(getpid(), SIGKILL);
}
