/* For a program that a system description makes a periodic task. */
#pragma once

#include <sos/ipc.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Ends the job in hand, if there is one, and waits for the next release. Returns the time of that
 * release in nanoseconds since boot, or -EINVAL if the program is no periodic task. */
SOS_INLINE int64_t sos_next_job(void) {
  sos_begin(SOS_LABEL_PLAIN);
  int error = sos_enter(SOS_KERNEL_NEXT_JOB, 0, 0, 0);
  return error ? error : (int64_t)sos_buffer()->words[0];
}

#ifdef __cplusplus
}
#endif
