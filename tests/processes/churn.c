/* Many processes, and many short lives.
 *
 *   churn crowd N     has N programs alive at once, through the SOS calls
 *   churn rounds N    starts N processes, and kills each at a random moment of a random occupation
 *   churn bomb        forks for ever
 *   churn flood       calls the process manager for ever
 *   churn ticks       has as many timers as it may, as fast as they go
 *   churn spin N      spins in N processes of two threads each */

#include "check.h"

#include <sos.h>

static char *self = "/boot/churn";

static void crowd(int count) {
  static sos_process_t listed[1024];
  static pid_t members[1024];
  int before = sos_process_status(listed, 1024);
  for (int index = 0; index < count; index++) CHECK((members[index] = sos_process_create(self)) > 0);
  usleep(100000);
  SAME(sos_process_status(listed, 1024), before + count);
  for (int index = before; index < before + count; index++) {
    CHECK(listed[index].size > 0 && !strcmp(listed[index].command, "churn"));
  }
  for (int index = 0; index < count; index++) SAME(sos_process_delete(members[index]), 0);
  SAME(sos_process_status(listed, 1024), before);
}

static void *spin(void *unused) {
  for (;;) {}
  return 0;
}

static void *start_threads(void *unused) {
  for (;;) joined(thread((void *(*)(void *))(void *)sched_yield, 0));
  return 0;
}

static void nothing(int signal) {}

enum { OCCUPATIONS = 14, SWEPT_BYTES = 2 << 20 };

/* Goes on until it is killed. */
static void occupy(int occupation) {
  static char bytes[SWEPT_BYTES];
  int ends[2];
  switch (occupation) {
  case 0: spin(0); break;
  case 1: sleep(100000); break;
  case 2: sos_process_wait(getppid()); break;
  case 3: sos_read(0, bytes, 1); break;
  case 4: CHECK(!pipe(ends) && write(ends[1], bytes, sizeof bytes) < 0); break;
  case 5:
    for (int file = open("/tmp/churn", O_RDWR | O_CREAT, 0600);;) CHECK(pwrite(file, bytes, 1 << 16, 0) > 0);
  case 6:
    for (long at = 0;; at += 4096) ((volatile char *)bytes)[at % SWEPT_BYTES]++;
  case 7: execl(self, self, "exec", (char *)0); break;
  case 8: thread(start_threads, 0), start_threads(0); break;
  case 9: raise(SIGSTOP); break;
  case 10:
    signal(SIGALRM, nothing);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 300}, {0, 1}}, 0);
    idle();
  case 11:
    if (vfork() == 0) idle();
    break;
  case 12:
    for (;;) end_of(CHILD());
  case 13:
    for (;;) sos_process_wait(sos_process_create("/boot/idle"));
  }
  CHECK(!"an occupation ended");
}

static void rounds(int count) {
  for (int round = 0; round < count; round++) {
    int occupation = round % OCCUPATIONS;
    pid_t victim = CHILD(setpgid(0, 0); occupy(occupation));
    setpgid(victim, victim);
    /* From at once to 16 ms, with the short times as well covered as the long. */
    usleep(rand() % (1 << (4 + rand() % 11)));
    SAME(killpg(victim, SIGKILL), 0);
    SAME(end_of(victim), SIGKILL);
  }
  unlink("/tmp/churn");
}

int main(int count, char **words) {
  const char *mode = count > 1 ? words[1] : "";
  int number = count > 2 ? atoi(words[2]) : 0;
  if (!strcmp(mode, "crowd")) crowd(number);
  else if (!strcmp(mode, "rounds")) rounds(number);
  else if (!strcmp(mode, "exec")) occupy(7);
  else if (!strcmp(mode, "bomb")) for (;;) fork();
  else if (!strcmp(mode, "flood")) for (;;) kill(getpid(), 0);
  else if (!strcmp(mode, "yield")) for (;;) sched_yield();
  else if (!strcmp(mode, "ticks")) {
    signal(SIGALRM, SIG_IGN);
    for (timer_t timer; timer_create(CLOCK_MONOTONIC, 0, &timer) == 0;) {
      timer_settime(timer, 0, &(struct itimerspec){{0, 1}, {0, 1}}, 0);
    }
    idle();
  } else if (!strcmp(mode, "policy")) {
    SAME(sched_setscheduler(0, number, &(struct sched_param){0}), 0);
    spin(0);
  } else if (!strcmp(mode, "spin")) {
    while (--number > 0 && fork() > 0) {}
    thread(spin, 0), spin(0);
  } else idle();
  return 0;
}
