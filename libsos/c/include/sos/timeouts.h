/* A thread that handles timeout faults, and the usual answers to one. */
#pragma once

#include <sos/threads.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
  sos_thread_t *thread;   /* The one that was running. */
  sos_context_t *context; /* The one that ran out, or NULL if it is not of the thread's kit. */
  uint64_t consumed;      /* Its time since its last timeout fault. */
  const struct sos_policy *policy;
} sos_timeout_t;

/* When `apply` returns, the thread goes on as soon as it has time to run on. If `apply` fails,
 * the thread is stopped, and SOS reports it. */
typedef struct sos_policy {
  int (*apply)(const sos_timeout_t *);
  void (*restore)(const sos_timeout_t *);
  sos_context_t *reserve;
  uint64_t step, limit;
  int (*otherwise)(const sos_timeout_t *);
  void *data;
} sos_policy_t;

/* Abandons the work in hand: a server's client gets ETIME, `restore` may repair the thread's data,
 * and the thread starts again. */
int sos_policy_rollback(const sos_timeout_t *timeout);
/* Lets the thread go on at the cost of `reserve`. A passive server has it for the rest of the
 * request. A thread with a context of its own has it until it runs out, and then its own again. */
int sos_policy_emergency(const sos_timeout_t *timeout);
/* Adds `step` to the budget that ran out, for good. Once that has reached `limit` (unless 0) or
 * its period, or if the context is unknown, `otherwise` applies. */
int sos_policy_extend(const sos_timeout_t *timeout);
/* Kills the thread whose budget it was. A server that was working for it is rolled back. */
int sos_policy_kill(const sos_timeout_t *timeout);

typedef struct {
  sos_thread_t thread;
  sos_cap_t endpoint;
} sos_timeouts_t;

/* `priority` must be above those of the threads that it will watch. */
int sos_timeouts_start(sos_timeouts_t *handler, sos_kit_t *kit, unsigned priority);
/* Applies `policy`, which must last, whenever the budget ends under `thread`. */
int sos_timeouts_watch(sos_timeouts_t *handler, sos_thread_t *thread, const sos_policy_t *policy);

#ifdef __cplusplus
}
#endif
