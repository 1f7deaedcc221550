/* Makes batches of children that exit at once, and prints the nanoseconds that a child takes with
 * a spawn and with a loop of forks. */

#include <assert.h>
#include <sos/family.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#define BATCH 8

static void by_spawn(void) {
  int index = sos_spawn_with(BATCH, NULL, (sos_spawn_options_t){.unreported = SOS_CHILD_SUCCEEDED});
  assert(index >= 0);
  if (index > 0) _exit(0);
}

static void by_fork(void) {
  for (int child = 0; child < BATCH; child++) {
    int pid = fork();
    assert(pid >= 0);
    if (pid == 0) _exit(0);
  }
}

static uint64_t time_batches(void (*make)(void), int batches) {
  uint64_t start = sos_now();
  for (int batch = 0; batch < batches; batch++) {
    make();
    for (int status; wait(&status) > 0;) assert(status == 0);
  }
  return (sos_now() - start) / (batches * BATCH);
}

int main(int argc, char **argv) {
  assert(argc == 2);
  /* The first batches bring the program's pages in. */
  time_batches(by_spawn, 1);
  time_batches(by_fork, 1);
  uint64_t spawned = time_batches(by_spawn, atoi(argv[1]));
  printf("%lu %lu\n", spawned, time_batches(by_fork, atoi(argv[1])));
}
