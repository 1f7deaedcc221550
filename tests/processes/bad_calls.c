/* bad_calls ROUNDS NUMBER...: gives the SOS process calls bad pointers and lengths, and then makes
 * the Linux calls with these numbers at random, with random arguments. */

#include "check.h"

#include <sos.h>

enum { PAGE = 4096, PROC_NEW = 57, PROC_DEL = 62, WAITPID = 247, LIST_PROC = 391 };

/* Two writable pages, one that is read-only, and a hole. */
static char *pages;

static long sos(long number, const void *first, long second) {
  return sos_syscall(number, (long)first, second, 0, 0, 0, 0);
}

static void sos_calls(void) {
  char *crossing = pages + PAGE - 4, *read_only = pages + 2 * PAGE, *hole = pages + 3 * PAGE;
  char *bad[] = {0, hole, hole - 2, (char *)-8L, (char *)(1L << 48)};
  for (int index = 0; index < 5; index++) {
    SAME(sos(PROC_NEW, bad[index], 4), -EFAULT);
    SAME(sos(LIST_PROC, bad[index], 1), -EFAULT);
  }
  SAME(sos(LIST_PROC, read_only, 1), -EFAULT);
  SAME(sos(LIST_PROC, 0, 0), 0);
  SAME(sos(LIST_PROC, crossing, -1), 2);
  CHECK(!strcmp(((sos_process_t *)crossing)[1].command, "bad_calls"));
  SAME(sos(PROC_NEW, read_only, 4), -ENOENT);
  SAME(sos(PROC_NEW, strcpy(crossing, "idle and more"), -1), -ENAMETOOLONG);
  long child = sos(PROC_NEW, crossing, 4);
  SAME(sos(PROC_DEL, (void *)child, 0), 1);
  SAME(sos(PROC_DEL, (void *)child, 0), -ESRCH);
  SAME(sos(PROC_DEL, (void *)-1, 0), -ESRCH);
  SAME(sos(WAITPID, (void *)child, 0), -ESRCH);
  SAME(sos(WAITPID, (void *)(long)getpid(), 0), -EDEADLK);
}

static long argument(void) {
  static const long edges[] = {-1, -2, 1L << 31, 1L << 32, 1L << 48, 1L << 53, 1UL << 63, 1e9};
  switch (rand() % 9) {
  case 0: return 0;
  case 1: return 8;
  case 2: return rand() % 4;
  case 3: return rand() % 66;
  case 4: return edges[rand() % 8];
  case 5: return getpid();
  case 6: return (long)pages + rand() % 4 * PAGE - rand() % 16;
  default: return (long)pages + rand() % 64 * 8;
  }
}

static void ignore(int signal) {}

/* As another user, so that it cannot signal the process that ends it. */
static void call_at_random(int count, char **numbers) {
  CHECK(!setrlimit(RLIMIT_NPROC, &(struct rlimit){8, 8}) && !setuid(1000));
  for (int number = 1; number < 32; number++) {
    if (number != SIGSEGV && number != SIGILL && number != SIGBUS) sigaction(number, &(struct sigaction){.sa_handler = ignore}, 0);
  }
  ualarm(100, 100);
  for (int word = 0; word < 64; word++) ((long *)pages)[word] = argument();
  for (int call = 0; call < 60; call++) {
    long number = atol(numbers[rand() % count]);
    syscall(number, argument(), argument(), argument(), argument(), argument(), argument());
  }
}

int main(int count, char **words) {
  pages = mmap(0, 4 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(!mprotect(pages + 2 * PAGE, PAGE, PROT_READ) && !munmap(pages + 3 * PAGE, PAGE));
  sos_calls();
  for (int round = 0; round < atoi(words[1]); round++) {
    pid_t child = CHILD(srand(round); call_at_random(count - 2, words + 2));
    usleep(1500);
    kill(-1, SIGKILL);
    end_of(child);
  }
  return 0;
}
