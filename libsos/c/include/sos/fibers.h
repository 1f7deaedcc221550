/* Fibers: user-level threads on a dispatcher. docs/multicore.md is the manual.
 *
 * A dispatcher is one kernel thread, which hears of its preemptions, faults and messages by
 * upcall. Its fibers take turns whenever it is preempted, so its time slice is their quantum, and
 * one that waits for a page or for sos_fiber_call lets the others run.
 *
 * They share the dispatcher's IPC buffer, errno and __thread variables. Use the buffer, malloc and
 * stdio only between sos_fibers_hold and sos_fibers_release. */
#pragma once

#include <sos/threads.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_FIBER_STACK_BYTES 16384

typedef struct {
  uint64_t words[SOS_REGISTER_IMAGE_SIZE / 8];
} sos_register_image_t;

typedef struct {
  struct sos_fiber *first, *last;
} sos_fiber_queue_t;

typedef struct sos_fiber {
  /* Once it has ended: 0, or -EFAULT after an exception, with the syndrome and the address. */
  int status;
  uint64_t syndrome, address;
  /* The rest is the library's. */
  bool ended, interrupted, paging;
  void (*entry)(void *);
  void *argument;
  sos_cap_t courier;
  struct sos_fiber *next;
  sos_fiber_queue_t joiners;
  sos_register_image_t registers;
  sos_buffer_t message;
  char stack[SOS_FIBER_STACK_BYTES] __attribute__((aligned(16)));
} sos_fiber_t;

typedef struct {
  sos_thread_options_t thread;
  /* `handle` gets the requests to this endpoint, and the signals of the dispatcher's notification.
   * It interrupts the fibers, must not wait, and leaves a call's answer in the buffer. */
  sos_cap_t endpoint;
  void (*handle)(sos_buffer_t *buffer, void *data);
  void *data;
  sos_cap_t pager;      /* An endpoint with SOS_PAGER_FAULTS_PROTOCOL, in place of the system's. */
  bool blocking_faults; /* A page fault stops all the fibers, as it would any thread. */
} sos_dispatcher_options_t;

typedef struct {
  /* What the kernel reads and writes: see libsos/abi/dispatcher.ts. */
  struct {
    volatile uint64_t disabled, has_work, pending;
    const void *critical_start, *critical_end;
    void (*run)(void), (*page_fault)(void), (*page_fault_disabled)(void), (*trap)(void);
    void (*message)(void);
    uint64_t source, reply;
    sos_register_image_t enabled_area, disabled_area, trap_area;
  } shared __attribute__((aligned(SOS_PAGE_SIZE)));
  /* Where upcalls have their stack, and the thread goes on when no fiber is left. */
  sos_register_image_t home;
  sos_dispatcher_options_t options;
  sos_cap_t notification, yield_to;
  sos_fiber_t *current, *calling;
  sos_fiber_queue_t ready;
  size_t fibers;
  sos_thread_t thread;
} sos_dispatcher_t;

int sos_dispatcher_create(sos_dispatcher_t *dispatcher, sos_kit_t *kit,
                          sos_dispatcher_options_t options);
/* Its thread ends with the last fiber: sos_thread_join(&dispatcher->thread) waits for that. */
int sos_dispatcher_start(sos_dispatcher_t *dispatcher);
/* Call this before the dispatcher starts, or on the dispatcher itself. It enters no kernel. */
void sos_fiber_start(sos_fiber_t *fiber, sos_dispatcher_t *dispatcher, void (*entry)(void *),
                     void *argument);

/* The rest is for fibers, and concerns those of their own dispatcher. */

sos_fiber_t *sos_fiber_self(void);
void sos_fiber_yield(void);
/* Gives the core to another kernel thread of the same priority, such as a dispatcher. */
void sos_fiber_yield_to(sos_cap_t thread);
/* Returns its status. */
int sos_fiber_join(sos_fiber_t *fiber);
int sos_fiber_sleep_until(uint64_t time);

/* No other fiber runs between these, unless this one waits. They nest. */
void sos_fibers_hold(void);
void sos_fibers_release(void);
/* As sos_call, but the other fibers run meanwhile. Hold from writing the request to reading the
 * answer. The call brings no scheduling context. */
int sos_fiber_call(sos_cap_t target);

/* Set `value` before use. With 1 it is a mutex. */
typedef struct {
  long value;
  sos_fiber_queue_t waiters;
} sos_fiber_semaphore_t;

void sos_fiber_wait(sos_fiber_semaphore_t *semaphore);
/* The dispatcher's `handle` may call this too. */
void sos_fiber_post(sos_fiber_semaphore_t *semaphore);

#ifdef __cplusplus
}
#endif
