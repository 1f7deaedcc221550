/* What the parts of libsos share. */
#pragma once

#include <sos/ipc.h>

/* Keeps a buffer within one page. */
#define BUFFER_ALIGNMENT 1024

/* Asks prctl for the thread's IPC buffer. A process's first thread starts with one; any other
 * adopts the address that it passes. */
#define PR_SOS_IPC_BUFFER 0x534f5300
/* servers/process/calls/linux/parallel.ts explains these. */
#define PR_SOS_GRACE 0x534f5301
#define PR_SOS_PLAN_SPAWN 0x534f5302
#define PR_SOS_SIGNAL_FAMILY 0x534f5303
#define PR_SOS_PROGENITOR 0x534f5304

#define CANNOT_EXECUTE 126

/* Evaluates a call, and returns its failure to the caller. */
#define TRY(call) \
  ({ \
    int result_ = (call); \
    if (result_ < 0) return result_; \
    result_; \
  })

/* A thread of <sos/threads.h> has its buffer in the second word of its thread control block,
 * which the C library leaves at zero. */
static inline sos_buffer_t *assigned_buffer(void) {
  sos_buffer_t **block = __builtin_thread_pointer();
  /* The compiler assumes that there is a block, and a bare program's first thread has none. */
  __asm__("" : "+r"(block));
  return block ? block[1] : NULL;
}

static inline sos_buffer_t *find_buffer(sos_buffer_t *spare) {
  static const char complaint[] = "this program makes SOS system calls: start it with `sos run`\n";
  long address = sos_linux(SOS_LINUX_PRCTL, PR_SOS_IPC_BUFFER, (long)spare, 0);
  if (address <= 0) {
    sos_linux(SOS_LINUX_WRITE, 2, (long)complaint, sizeof complaint - 1);
    sos_linux(SOS_LINUX_EXIT_GROUP, CANNOT_EXECUTE, 0, 0);
  }
  return (sos_buffer_t *)address;
}
