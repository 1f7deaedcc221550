/* The kernel's system calls. A message is written to the thread's IPC buffer, and what comes back
 * replaces it. The stubs of a generated header, such as <sos/kernel.h>, do that for you.
 *
 * Each call returns 0, or minus an error number, for which sos_failure_detail may say more. */
#pragma once

#include <sos/abi.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_INLINE static __inline__

/* An index into the capability space. */
typedef uint32_t sos_cap_t;

typedef struct {
  uint32_t length; /* In words. */
  uint32_t label;
  uint64_t words[SOS_MAX_WORDS];
  /* The rest describes what was last received. */
  uint64_t badge; /* The sender's, or a notification's bits. */
  uint64_t serial;
  uint32_t delivery; /* SOS_DELIVERY_... */
  sos_cap_t subject; /* The reply object or courier that the delivery is about. */
} sos_buffer_t;

/* The calling thread's buffer. */
sos_buffer_t *sos_buffer(void);

/* The capability that the system description gave this program under `name`, or SOS_NO_CAP. */
sos_cap_t sos_capability(const char *name);

/* Copies the text of the failure in the buffer to `text`, which it returns. It may be empty. */
char *sos_failure_detail(char *text, size_t size);

SOS_INLINE int sos_enter(long syscall, sos_cap_t target, sos_cap_t source, sos_cap_t reply) {
  sos_buffer_t *buffer = sos_buffer();
  register long x0 __asm__("x0") = target;
  register long x1 __asm__("x1") = source;
  register long x2 __asm__("x2") = reply;
  register long x7 __asm__("x7") = syscall;
  __asm__ volatile("svc #1" : "+r"(x0), "+r"(x1), "+r"(x2), "+r"(x7) : : "memory");
  return buffer->label == SOS_LABEL_FAILURE ? (int)buffer->words[0] : 0;
}

/* Starts a message with no words. */
SOS_INLINE sos_buffer_t *sos_begin(uint32_t label) {
  sos_buffer_t *buffer = sos_buffer();
  buffer->label = label;
  buffer->length = 0;
  return buffer;
}

/* Makes the message a failure, to answer with. */
SOS_INLINE void sos_put_failure(int error) {
  sos_buffer_t *buffer = sos_begin(SOS_LABEL_FAILURE);
  buffer->words[0] = (uint64_t) - (int64_t)error;
  buffer->words[1] = 0;
  buffer->length = 2;
}

SOS_INLINE int sos_call(sos_cap_t target) { return sos_enter(SOS_KERNEL_CALL, target, 0, 0); }
SOS_INLINE int sos_send(sos_cap_t target) { return sos_enter(SOS_KERNEL_SEND, target, 0, 0); }

SOS_INLINE int sos_try_send(sos_cap_t target) {
  return sos_enter(SOS_KERNEL_TRY_SEND, target, 0, 0);
}

/* A caller is held in the reply object `reply` until it is answered. */
SOS_INLINE int sos_receive(sos_cap_t source, sos_cap_t reply) {
  sos_begin(SOS_LABEL_PLAIN);
  return sos_enter(SOS_KERNEL_RECEIVE, 0, source, reply);
}

SOS_INLINE int sos_try_receive(sos_cap_t source, sos_cap_t reply) {
  sos_begin(SOS_LABEL_PLAIN);
  return sos_enter(SOS_KERNEL_TRY_RECEIVE, 0, source, reply);
}

SOS_INLINE int sos_reply(sos_cap_t reply) { return sos_enter(SOS_KERNEL_REPLY, reply, 0, 0); }

SOS_INLINE int sos_reply_receive(sos_cap_t source, sos_cap_t reply) {
  return sos_enter(SOS_KERNEL_REPLY_RECEIVE, reply, source, reply);
}

/* Sends without waiting and receives in one step, which is how a server turns passive. */
SOS_INLINE int sos_send_receive(sos_cap_t target, sos_cap_t source, sos_cap_t reply) {
  return sos_enter(SOS_KERNEL_SEND_RECEIVE, target, source, reply);
}

/* `courier` makes the call. A later receive delivers the answer as SOS_DELIVERY_COMPLETION. */
SOS_INLINE int sos_call_async(sos_cap_t target, sos_cap_t courier) {
  return sos_enter(SOS_KERNEL_CALL_ASYNC, target, 0, courier);
}

SOS_INLINE int sos_forward(sos_cap_t reply) { return sos_enter(SOS_KERNEL_FORWARD, reply, 0, 0); }

SOS_INLINE int sos_signal(sos_cap_t notification) {
  sos_begin(SOS_LABEL_PLAIN);
  return sos_send(notification);
}

/* Waits for a notification, and stores its bits unless `bits` is NULL. */
SOS_INLINE int sos_wait(sos_cap_t notification, uint64_t *bits) {
  int result = sos_receive(notification, SOS_NO_CAP);
  if (result == 0 && bits) *bits = sos_buffer()->badge;
  return result;
}

/* Gives up the rest of the time slice, or of the budget that is available now. */
SOS_INLINE void sos_yield(void) {
  sos_begin(SOS_LABEL_PLAIN);
  sos_enter(SOS_KERNEL_YIELD, 0, 0, 0);
}

/* Lets `thread`, if it is ready, go first among its priority. */
SOS_INLINE int sos_yield_to(sos_cap_t thread) {
  sos_begin(SOS_LABEL_PLAIN);
  return sos_enter(SOS_KERNEL_YIELD, thread, 0, 0);
}

/* Enters the kernel, so that what was put off can happen. It leaves the buffer alone. */
SOS_INLINE void sos_preemption_point(void) {
  register long x7 __asm__("x7") = SOS_KERNEL_PREEMPTION_POINT;
  __asm__ volatile("svc #1" : : "r"(x7) : "memory");
}

#define SOS_LINUX_UNLINKAT 35
#define SOS_LINUX_WRITE 64
#define SOS_LINUX_EXIT_GROUP 94
#define SOS_LINUX_FUTEX 98
#define SOS_LINUX_PRCTL 167

/* A Linux call without the C library. A failure is minus its error number. */
SOS_INLINE long sos_linux(long number, long a, long b, long c) {
  register long x0 __asm__("x0") = a;
  register long x1 __asm__("x1") = b;
  register long x2 __asm__("x2") = c;
  register long x3 __asm__("x3") = 0;
  register long x8 __asm__("x8") = number;
  __asm__ volatile("svc #0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x3), "r"(x8) : "memory");
  return x0;
}

#ifdef __cplusplus
}
#endif
