/* sos_spawn of <sos/sync.h>, and <sos/family.h>.
 *
 * The process manager makes all the children in one call. That call is the C library's own `fork`,
 * so that the library's locks and fork handlers are right in every child. A prctl before it says
 * how many children it is to make. */

#include "internal.h"
#include <signal.h>
#include <sos/family.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* servers/process/calls/linux/parallel.ts reads this. */
typedef struct {
  uint32_t count, adopted, unreported, parent_signal;
  int *pids;
  volatile int *index;
  sigset_t mask;
} plan_t;

/* For a process manager that knows no plans. The children wait at a pipe until all exist. */
static int fork_one_by_one(unsigned count, int *pids) {
  int gate[2], *made = calloc(count, sizeof *made);
  if (!made || pipe(gate) < 0) {
    int error = errno;
    free(made);
    return -error;
  }
  unsigned born = 0;
  while (born < count && (made[born] = fork()) > 0) born++;
  int result = born == count ? 0 : made[born] == 0 ? (int)born + 1 : -errno;
  for (unsigned at = 0; result < 0 && at < born; at++) {
    kill(made[at], SIGKILL);
    while (waitpid(made[at], NULL, 0) < 0 && errno == EINTR) continue;
  }
  close(gate[1]);
  for (char nothing; result > 0 && read(gate[0], &nothing, 1) < 0 && errno == EINTR;) continue;
  close(gate[0]);
  for (unsigned at = 0; result == 0 && pids && at < count; at++) pids[at] = made[at];
  free(made);
  return result;
}

int sos_spawn_with(unsigned count, int *pids, sos_spawn_options_t options) {
  if (count == 0) return 0;
  volatile int index = 0;
  plan_t plan = {count, options.adopted, options.unreported, options.parent_signal, pids, &index};
  /* A signal handler that forked would use up the plan. The children start with the old mask. */
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, &plan.mask);
  int result = sos_linux(SOS_LINUX_PRCTL, PR_SOS_PLAN_SPAWN, (long)&plan, 0);
  if (result == 0 && fork() < 0) result = -errno;
  if (index > 0) return index;
  sigprocmask(SIG_SETMASK, &plan.mask, NULL);
  return result;
}

int sos_spawn(unsigned count, int *pids) {
  int result = sos_spawn_with(count, pids, (sos_spawn_options_t){0});
  return result == -EINVAL ? fork_one_by_one(count, pids) : result;
}

int sos_family_progenitor(void) { return sos_linux(SOS_LINUX_PRCTL, PR_SOS_PROGENITOR, 0, 0); }

int sos_family_signal(int signal) {
  return sos_linux(SOS_LINUX_PRCTL, PR_SOS_SIGNAL_FAMILY, (unsigned)signal, 0);
}
