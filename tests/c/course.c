/* A program in the manner of the older SOS courses, with a sos_write and a sos_read of its own. */

#include <assert.h>
#include <fcntl.h>
#include <sel4/sel4.h>
#include <sos.h>
#include <stdio.h>
#include <sys/stat.h>
#include <syscalls.h>
#include <unistd.h>
#include <utils/page.h>
#include <utils/time.h>

_Static_assert(N_NAME == 32 && MAX_IO_BUF == 4096 && PROCESS_MAX_FILES >= 16, "sizes");
_Static_assert(FM_EXEC == 1 && FM_WRITE == 2 && FM_READ == 4, "modes");
_Static_assert(ST_FILE == 1 && ST_SPECIAL == 2, "types");

size_t sos_write(void *data, size_t count) { return sos_sys_write(1, data, count); }
size_t sos_read(void *data, size_t count) { return sos_sys_read(0, data, count); }

int main(void) {
  sosapi_init_syscall_table();
  char line[8];
  sos_write(line, sos_read(line, sizeof line));
  assert(open("new", O_WRONLY) >= 0);
  seL4_SetMR(0, SOS_SYSCALL_MY_ID);
  seL4_Call(SOS_IPC_EP_CAP, seL4_MessageInfo_new(0, 0, 0, 1));
  printf("%s\n", (pid_t)seL4_GetMR(0) == getpid() ? "same id" : "another id");
  assert(sos_process_create("missing") == -1);
  assert(mkdir("hello", 0777) == 0);
  pid_t child = sos_process_create("hello");
  assert(child == sos_my_id() + 1);
  return sos_process_wait(child) != child;
}
