/* work KIND COUNT COMMAND...: does something COUNT times, and prints the nanoseconds that it took.
 * COMMAND starts this program again, which without arguments exits at once. */

#include "../../processes/check.h"

#include <semaphore.h>

static char **command;
static sem_t turns[2];

static void *nothing(void *unused) { return 0; }

static void handler(int signal) {}

static void *answer(void *count) {
  for (long round = 0; round < (long)count; round++) sem_wait(turns), sem_post(turns + 1);
  return 0;
}

static void hand_over(long count) {
  pthread_t other = thread(answer, (void *)count);
  for (long round = 0; round < count; round++) sem_post(turns), sem_wait(turns + 1);
  joined(other);
}

/* All of them have loaded and wait, before the first is killed. */
static void crowd(long count) {
  pid_t *members = calloc(count, sizeof *members);
  int ends[2];
  SAME(pipe(ends), 0);
  for (long index = 0; index < count; index++) {
    members[index] = CHILD(dup2(ends[1], 1); execl(command[0], command[0], "wait", (char *)0));
    SAME(read(ends[0], &(char){0}, 1), 1);
  }
  for (long index = 0; index < count; index++) kill(members[index], SIGKILL);
  for (long index = 0; index < count; index++) CHECK(wait(0) > 0);
}

int main(int count, char **words) {
  if (count == 1) return 0;
  if (count == 2) SAME(write(1, "", 1), 1), idle();
  const char *kind = words[1];
  long times = atol(words[2]);
  command = words + 3;
  signal(SIGUSR1, handler);
  sem_init(turns, 0, 0), sem_init(turns + 1, 0, 0);
  long start = nanoseconds(CLOCK_MONOTONIC);
  if (!strcmp(kind, "crowd")) crowd(times);
  else if (!strcmp(kind, "futex")) hand_over(times);
  else {
    for (long round = 0; round < times; round++) {
      if (!strcmp(kind, "exec")) SAME(end_of(CHILD(execvp(command[0], command); _exit(1))), 0);
      if (!strcmp(kind, "fork")) SAME(end_of(CHILD()), 0);
      if (!strcmp(kind, "thread")) joined(thread(nothing, 0));
      if (!strcmp(kind, "signal")) raise(SIGUSR1);
    }
  }
  printf("took %ld ns\n", nanoseconds(CLOCK_MONOTONIC) - start);
  return 0;
}
