/* sos_spawn of <sos/sync.h>. The children wait at a pipe until the last of them exists. */

#include <signal.h>
#include <sos/sync.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

int sos_spawn(unsigned count, int *pids) {
  if (count == 0) return 0;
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
