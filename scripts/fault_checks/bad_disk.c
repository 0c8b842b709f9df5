/* Preloaded into the recorder: writes and syncs wait while the file $STALL_WHILE exists, and fail while $FAIL_WHILE does. */

#define _GNU_SOURCE
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static int exists(const char *variable) {
    const char *path = getenv(variable);
    return path && access(path, F_OK) == 0;
}

static int fails(void) {
    while (exists("STALL_WHILE")) usleep(10000);
    if (!exists("FAIL_WHILE")) return 0;
    errno = EIO;
    return 1;
}

ssize_t pwrite(int file, const void *bytes, size_t count, off_t offset) {
    return fails() ? -1 : syscall(SYS_pwrite64, file, bytes, count, offset);
}

ssize_t pwrite64(int file, const void *bytes, size_t count, off64_t offset) {
    return pwrite(file, bytes, count, offset);
}

int fdatasync(int file) {
    return fails() ? -1 : syscall(SYS_fdatasync, file);
}
