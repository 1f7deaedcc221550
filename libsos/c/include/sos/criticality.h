/* A criticality switch: when the system's level rises, the threads that are at least that critical
 * move up a band of priorities, above all that are less so. Within a band their order stays. */
#pragma once

#include <sos/threads.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_CRITICALITY_LEVELS 8

typedef struct {
  sos_thread_t *thread;
  unsigned criticality;
  unsigned priority; /* At level 0. */
  /* At each level. A 0 stands for the one before it; all zeros leave the budget alone. */
  uint64_t budgets[SOS_CRITICALITY_LEVELS];
} sos_critical_t;

/* Puts `members` at `level`, up or down. `band` must be more than the distance between any two of
 * their own priorities. It takes a system call for each priority and each budget that changes. */
int sos_criticality_switch(const sos_critical_t *members, size_t count, unsigned band,
                           unsigned level);

#ifdef __cplusplus
}
#endif
