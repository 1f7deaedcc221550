/* A thread that schedules periodic tasks by earliest deadline first.
 *
 * A task runs `while (sos_edf_next(task.endpoint, NULL, &job) == 0) { one job }`. Any thread ends
 * that with sos_edf_leave(task.endpoint, NULL, NULL). A task's context should be a time slice. */
#pragma once

#include <sos/threads.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
  uint64_t period;
  uint64_t deadline; /* After each release; 0 for the period. */
  uint64_t budget;   /* What one job may use before it gives way to other tasks; 0 for no limit. */
  uint64_t start;    /* The time of the first release; 0 for now. */
} sos_timing_t;

typedef struct sos_edf_task {
  sos_cap_t endpoint;
  /* Jobs that have ended, those of them that were late, and budgets that ran out. */
  uint64_t jobs, misses, overruns;
  /* The rest is the scheduler's. */
  sos_thread_t *thread;
  sos_timing_t timing;
  uint64_t release, rank;
  int64_t budget_left;
  bool waiting, released, begun, gone;
  sos_cap_t reply;
  struct sos_edf_task *next;
} sos_edf_task_t;

typedef struct {
  sos_thread_t thread;
  unsigned priority;
  sos_cap_t endpoint, courier, news;
  sos_edf_task_t *tasks, *chosen;
  uint64_t alarm, shortest_turn;
} sos_edf_t;

/* Tasks run at `priority` and the one above, and the scheduler at the one above that. */
int sos_edf_start(sos_edf_t *edf, sos_kit_t *kit, unsigned priority);
int sos_edf_add(sos_edf_t *edf, sos_edf_task_t *task, sos_thread_t *thread, sos_timing_t timing);

#ifdef __cplusplus
}
#endif
