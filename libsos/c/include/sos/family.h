/* Families of processes. docs/parallel.md is the manual. These need the C library.
 *
 * A process that starts a program is the progenitor of a new family. Whatever a member forks or
 * spawns is a member too, until it starts another program. */
#pragma once

#include <sos/sync.h>

#ifdef __cplusplus
extern "C" {
#endif

/* What can happen to a child. */
enum {
  SOS_CHILD_SUCCEEDED = 1, /* It exited with status 0. */
  SOS_CHILD_FAILED = 2,    /* It exited with another status. */
  SOS_CHILD_KILLED = 4,
  SOS_CHILD_STOPPED = 8,
  SOS_CHILD_CONTINUED = 16,
};

typedef struct {
  bool adopted;        /* The children's parent is the progenitor. -ESRCH if that is gone. */
  unsigned unreported; /* The SOS_CHILD_... events that send no SIGCHLD, and that `wait` skips. */
  int parent_signal;   /* What the children get when their parent ends, as PR_SET_PDEATHSIG. */
} sos_spawn_options_t;

/* As `sos_spawn`. */
int sos_spawn_with(unsigned count, int *pids, sos_spawn_options_t options);
/* The progenitor's process id, or -ESRCH once it has ended or started another program. */
int sos_family_progenitor(void);
/* Signals every other member that the caller may signal, and returns how many those are. */
int sos_family_signal(int signal);

#ifdef __cplusplus
}
#endif
