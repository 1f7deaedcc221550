/* Threads and scheduling contexts of a program's own making. docs/scheduling.md is the manual.
 *
 * Times are in nanoseconds. A call that fails returns minus an error number. The structures belong
 * to the caller, and must stay where they are for as long as what they stand for lives.
 *
 * These threads are the kernel's alone. Each has its own errno and __thread variables, but the C
 * library does not know that there are several: let one at a time use malloc, stdio and a kit. To
 * the servers they are all the thread that opened the kit. */
#pragma once

#include <sos/kernel.h>
#include <sos/protocols.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_MICROSECOND 1000ul
#define SOS_MILLISECOND 1000000ul
#define SOS_SECOND 1000000000ul
#define SOS_MAX_CORES 8
#define SOS_STACK_BYTES 32768

/* Nanoseconds since boot. It does not enter the kernel. */
SOS_INLINE uint64_t sos_now(void) {
  uint64_t count;
  __asm__ volatile("mrs %0, cntvct_el0" : "=r"(count));
  return count;
}

typedef struct {
  sos_cap_t memory;    /* The untyped that everything is made from. */
  sos_cap_t authority; /* Limits priorities: in a process, to the process's own. */
  sos_cap_t cspace, address_space, call_table, timer;
  sos_cap_t control[SOS_MAX_CORES]; /* A process has none, and asks the process manager. */
} sos_authority_t;

/* Filled in by whoever loads a bare program and shares a kit with it. */
extern sos_authority_t sos_given_authority;

/* The authority to make threads. */
typedef struct {
  sos_authority_t caps;
  struct sos_context *contexts;
} sos_kit_t;

/* A thread with its context takes two of the `pages` of kernel memory. */
int sos_kit_open(sos_kit_t *kit, size_t pages);
/* Destroys all that was made from the kit. */
int sos_kit_close(sos_kit_t *kit);
/* Returns a capability to a new object. `type` is one of SOS_UNTYPED_RETYPE_TYPE_... */
int sos_kit_make(sos_kit_t *kit, unsigned type);
/* Returns a capability to a new endpoint, as in sos_kit_endpoint(kit, A_PROTOCOL "," B_PROTOCOL).
 * `sos header` defines those names. */
#define sos_kit_endpoint(kit, protocols) sos_kit_endpoint_from(kit, "[" protocols "]")
int sos_kit_endpoint_from(sos_kit_t *kit, const char *json);
/* Returns a copy that can only send, and bears `badge`. */
int sos_badged(sos_cap_t source, uint64_t badge);
/* Destroys an object, whoever else was given a capability to it. */
int sos_destroy(sos_cap_t object);

typedef struct {
  uint64_t budget; /* The most that it runs in any window of `period`. */
  uint64_t period; /* Leave both out for a time slice of 4 ms, or one for a slice of the other. */
  unsigned core;
  unsigned refills;           /* The separate stretches of use that it remembers; 0 for 9. */
  struct sos_context *parent; /* Is also charged for this context's time. */
  sos_cap_t scheduler;        /* Gets a timeout fault when the context runs out as a parent. */
} sos_terms_t;

typedef struct sos_context {
  sos_cap_t cap;
  sos_terms_t terms;
  struct sos_thread *owner;
  sos_kit_t *kit;
  struct sos_context *next;
} sos_context_t;

int sos_context_create(sos_context_t *context, sos_kit_t *kit, sos_terms_t terms);
/* Time already used still counts, so this gains nobody time. A budget of 0 stops its threads. */
int sos_context_configure(sos_context_t *context, sos_terms_t terms);
int sos_context_set_budget(sos_context_t *context, uint64_t budget);
int sos_context_destroy(sos_context_t *context);

typedef struct {
  unsigned priority;
  unsigned max_priority; /* The highest that it can give, as an authority. */
  const char *name;
  sos_terms_t terms;
  sos_context_t *context; /* In place of a new one with `terms`. */
  bool passive; /* It runs on its callers' time, and on its own up to its first receive. */
  void *stack;            /* In place of the SOS_STACK_BYTES in the structure. */
  size_t stack_size;
} sos_thread_options_t;

typedef struct sos_thread {
  sos_buffer_t buffer __attribute__((aligned(1024)));
  sos_cap_t cap;
  sos_cap_t reply; /* A reply object, for the thread to serve with. */
  sos_cap_t ended; /* A notification. */
  sos_context_t *context;
  unsigned priority;
  bool passive, killed;
  /* The rest is the library's. */
  sos_kit_t *kit;
  void (*entry)(void *);
  void *argument;
  char *stack_end;
  size_t stack_size;
  const struct sos_policy *policy;
  sos_context_t own_context;
  char own_stack[SOS_STACK_BYTES];
} sos_thread_t;

int sos_thread_create(sos_thread_t *thread, sos_kit_t *kit, sos_thread_options_t options);
/* The thread ends when `entry` returns. */
int sos_thread_start(sos_thread_t *thread, void (*entry)(void *), void *argument);
/* Runs it from its beginning again. The calls that it held go back to their endpoint. */
int sos_thread_restart(sos_thread_t *thread);
int sos_thread_set_priority(sos_thread_t *thread, unsigned priority);
/* Lets a passive thread run on `context` until its next receive. */
int sos_thread_lend(sos_thread_t *thread, sos_context_t *context);
/* Blocks until the thread has ended or been killed. */
int sos_thread_join(sos_thread_t *thread);
/* Destroys the thread. Its context is left. */
int sos_thread_kill(sos_thread_t *thread);

int sos_sleep_until(sos_kit_t *kit, uint64_t time);

/* Serves until the endpoint is gone. `handle` finds a request in the buffer, with its label and
 * its sender's badge, and leaves the answer there. */
int sos_serve(sos_cap_t endpoint, sos_cap_t reply, void (*handle)(sos_buffer_t *, void *),
              void *data);

/* Where every thread begins. A loader looks for it by name, so any user of this file links it. */
void sos_thread_entry(void *argument, void (*entry)(void *), sos_cap_t self, sos_cap_t ended);
static void (*const sos_thread_entry_is_needed)(void *, void (*)(void *), sos_cap_t, sos_cap_t)
    __attribute__((used)) = sos_thread_entry;

#ifdef __cplusplus
}
#endif
