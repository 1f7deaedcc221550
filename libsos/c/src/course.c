/* The C library as course programs expect it. `sos cc` links their calls of open to this file. */

#include <fcntl.h>
#include <sos.h>
#include <stdarg.h>
#include <stdbool.h>

static bool asked;

void sosapi_init_syscall_table(void) {
  asked = true;
  setvbuf(stdout, NULL, _IOLBF, 0);
}

int __real_open(const char *path, int flags, ...);

int __wrap_open(const char *path, int flags, ...) {
  if (asked && (flags & ~O_ACCMODE) == 0) return sos_open(path, flags);
  va_list rest;
  va_start(rest, flags);
  mode_t mode = va_arg(rest, mode_t);
  va_end(rest);
  return __real_open(path, flags, mode);
}
