/* The SOS system calls. Nothing here needs the C library, so -nostdlib programs have them too. */

#include <errno.h>
#include <sos.h>
#include <sys/mman.h>

#pragma weak __errno_location

#define MICROSECONDS_PER_MILLISECOND 1000

int sos_errno;

/* The kernel refuses a message that is longer than its method's request. */
static int argument_count(long number) {
  switch (number) {
    case SOS_SYSCALL_MY_ID:
    case SOS_SYSCALL_TIMESTAMP:
      return 0;
    case SOS_SYSCALL_CLOSE:
    case SOS_SYSCALL_BRK:
    case SOS_SYSCALL_USLEEP:
    case SOS_SYSCALL_PROC_DEL:
    case SOS_SYSCALL_WAITPID:
    case SOS_SYSCALL_GROW_STACK:
      return 1;
    case SOS_SYSCALL_STAT:
    case SOS_SYSCALL_MUNMAP:
    case SOS_SYSCALL_PROC_NEW:
    case SOS_SYSCALL_LIST_PROC:
    case SOS_SYSCALL_OPENDIR:
      return 2;
    case SOS_SYSCALL_READ:
    case SOS_SYSCALL_WRITE:
    case SOS_SYSCALL_OPEN:
    case SOS_SYSCALL_SHARE_VM:
      return 3;
    case SOS_SYSCALL_DIRREAD:
      return 4;
    default:
      return 6;
  }
}

long sos_syscall(long number, long a, long b, long c, long d, long e, long f) {
  sos_buffer_t *buffer = sos_begin(SOS_LABEL_PLAIN);
  const long words[] = {number, a, b, c, d, e, f};
  __builtin_memcpy(buffer->words, words, sizeof words);
  buffer->length = 1 + argument_count(number);
  sos_call(SOS_SYSTEM_CALLS);
  return buffer->length > 0 ? (long)buffer->words[0] : 0;
}

static long fail(int error) {
  sos_errno = error;
  if (__errno_location) errno = error;
  return -1;
}

static long checked(long result) { return result < 0 ? fail(-result) : result; }

static long call(long number, long a, long b, long c) {
  return checked(sos_syscall(number, a, b, c, 0, 0, 0));
}

static long call_with_path(long number, const char *path, long argument) {
  return call(number, (long)path, path ? __builtin_strlen(path) : 0, argument);
}

/* For the calls whose success is 0 in C, whatever it is in the message. */
static int status_of(long result) { return result < 0 ? -1 : 0; }

int sos_open(const char *path, fmode_t mode) {
  return call_with_path(SOS_SYSCALL_OPEN, path, mode);
}

int sos_close(int file) { return status_of(call(SOS_SYSCALL_CLOSE, file, 0, 0)); }

int sos_sys_read(int file, char *buffer, size_t count) {
  return call(SOS_SYSCALL_READ, file, (long)buffer, count);
}

int sos_sys_write(int file, const char *buffer, size_t count) {
  return call(SOS_SYSCALL_WRITE, file, (long)buffer, count);
}

int sos_stat(const char *path, sos_stat_t *status) {
  if (!status) return fail(EFAULT);
  if (call_with_path(SOS_SYSCALL_STAT, path, 0) < 0) return -1;
  __builtin_memcpy(status, sos_buffer()->words, sizeof *status);
  return 0;
}

int sos_opendir(const char *path) { return call_with_path(SOS_SYSCALL_OPENDIR, path, 0); }

int sos_dirread(int directory, int position, char *name, size_t size) {
  return checked(sos_syscall(SOS_SYSCALL_DIRREAD, directory, position, (long)name, size, 0, 0));
}

int sos_getdirent(int position, char *name, size_t size) {
  int directory = sos_opendir(".");
  if (directory < 0) return -1;
  int length = sos_dirread(directory, position, name, size);
  sos_close(directory);
  return length;
}

pid_t sos_process_create(const char *path) {
  return call_with_path(SOS_SYSCALL_PROC_NEW, path, 0);
}

int sos_process_delete(pid_t pid) { return status_of(call(SOS_SYSCALL_PROC_DEL, pid, 0, 0)); }
pid_t sos_my_id(void) { return call(SOS_SYSCALL_MY_ID, 0, 0, 0); }
pid_t sos_process_wait(pid_t pid) { return call(SOS_SYSCALL_WAITPID, pid, 0, 0); }

int sos_process_status(sos_process_t *processes, unsigned max) {
  return call(SOS_SYSCALL_LIST_PROC, (long)processes, max, 0);
}

int64_t sos_time_stamp(void) { return call(SOS_SYSCALL_TIMESTAMP, 0, 0, 0); }
void sos_usleep(int microseconds) { call(SOS_SYSCALL_USLEEP, microseconds, 0, 0); }

void *sos_mmap(size_t size, int protection) {
  return (void *)checked(sos_syscall(SOS_SYSCALL_MMAP, 0, size, protection, MAP_ANON, 0, 0));
}

int sos_munmap(void *address, size_t size) {
  return status_of(call(SOS_SYSCALL_MUNMAP, (long)address, size, 0));
}

void *sos_brk(void *end) { return (void *)call(SOS_SYSCALL_BRK, (long)end, 0, 0); }
long sos_grow_stack(size_t pages) { return call(SOS_SYSCALL_GROW_STACK, pages, 0, 0); }

int sos_share_vm(void *address, size_t size, int writable) {
  return status_of(call(SOS_SYSCALL_SHARE_VM, (long)address, size, writable != 0));
}

int sos_sys_open(const char *path, fmode_t mode) { return sos_open(path, mode); }
int sos_sys_close(int file) { return sos_close(file); }
int64_t sos_sys_time_stamp(void) { return sos_time_stamp(); }

void sos_sys_usleep(int milliseconds) {
  call(SOS_SYSCALL_USLEEP, (long)milliseconds * MICROSECONDS_PER_MILLISECOND, 0, 0);
}
