/* The C library as course programs expect it. `sos cc` links every call of open to this file, and
 * <syscalls.h> the calls that read the time. */

#include <errno.h>
#include <fcntl.h>
#include <sos.h>
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>
#include <utils/time.h>

/* The headers define these in the program's own objects. Where none did, their address is 0. */
extern char sos_course_program __attribute__((weak));
extern char sos_header_included __attribute__((weak));

static bool initialized;

void sosapi_init_syscall_table(void) {
  if (!initialized) setvbuf(stdout, NULL, _IOLBF, 0);
  initialized = true;
}

/* The priority puts this before the program's own constructors. */
__attribute__((constructor(101))) static void start(void) {
  if (&sos_course_program) sosapi_init_syscall_table();
}

int __real_open(const char *path, int flags, ...);

int __wrap_open(const char *path, int flags, ...) {
  bool only_access = (flags & ~O_ACCMODE) == 0;
  if (initialized && only_access) return sos_open(path, flags);
  va_list rest;
  va_start(rest, flags);
  mode_t mode = va_arg(rest, mode_t);
  va_end(rest);
  int file = __real_open(path, flags, mode);
  bool is_missing = file < 0 && errno == ENOENT;
  if (is_missing && only_access && &sos_header_included && strcmp(path, "console") == 0) {
    return sos_open(path, flags);
  }
  return file;
}

int sos_course_clock_gettime(clockid_t clock, struct timespec *now) {
  return syscall(SYS_clock_gettime, clock == CLOCK_REALTIME ? CLOCK_MONOTONIC : clock, now);
}

int sos_course_gettimeofday(struct timeval *now, struct timezone *zone) {
  struct timespec exact;
  sos_course_clock_gettime(CLOCK_REALTIME, &exact);
  if (now) *now = (struct timeval){exact.tv_sec, exact.tv_nsec / NS_IN_US};
  if (zone) *zone = (struct timezone){0, 0};
  return 0;
}

time_t sos_course_time(time_t *copy) {
  struct timespec now;
  sos_course_clock_gettime(CLOCK_REALTIME, &now);
  if (copy) *copy = now.tv_sec;
  return now.tv_sec;
}
