/* A thread that schedules gangs: groups of threads, each on a core of its own, that get their
 * cores together and lose them together.
 *
 * In each slice the next gang in turn is raised by one priority, and with it every later gang that
 * fits on the cores left over. The others run only where no raised thread wants to. */
#pragma once

#include <sos/threads.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sos_gang {
  sos_thread_t *members[SOS_MAX_CORES];
  unsigned count, cores;
  struct sos_gang *next;
} sos_gang_t;

typedef struct {
  sos_thread_t thread;
  unsigned priority;
  uint64_t slice;
  sos_gang_t *gangs;
} sos_gangs_t;

/* Members run at `priority` and the one above, and the scheduler at the one above that. */
int sos_gangs_start(sos_gangs_t *scheduler, sos_kit_t *kit, unsigned priority, uint64_t slice);
/* -EINVAL if two members have the same core. A gang takes turns until all of it is killed. */
int sos_gangs_add(sos_gangs_t *scheduler, sos_gang_t *gang, sos_thread_t *const *members,
                  unsigned count);

#ifdef __cplusplus
}
#endif
