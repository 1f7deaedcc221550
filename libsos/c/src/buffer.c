/* Finds the IPC buffer of a thread of the C library. */

#include "internal.h"

sos_buffer_t *sos_buffer(void) {
  static __thread sos_buffer_t spare __attribute__((aligned(BUFFER_ALIGNMENT)));
  static __thread sos_buffer_t *buffer;
  if (assigned_buffer()) return assigned_buffer();
  return buffer ? buffer : (buffer = find_buffer(&spare));
}
