/* <ttyout.h>. Each definition is weak, so that a program's own comes first. */

#include <sos.h>

__attribute__((weak)) void ttyout_init(void) { sosapi_init_syscall_table(); }

__attribute__((weak)) size_t sos_own_write(void *data, size_t count) {
  int written = sos_sys_write(1, data, count);
  return written < 0 ? 0 : written;
}

__attribute__((weak)) size_t sos_own_read(void *data, size_t count) {
  int got = sos_sys_read(0, data, count);
  return got < 0 ? 0 : got;
}
