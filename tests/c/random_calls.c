/* random_calls FIRST COUNT: a child for each seed makes system calls with awkward arguments. Any
 * answer will do, and so will the child's death, but no server may fail. */

#include "../processes/check.h"
#include <sos.h>
#include <sys/socket.h>

#define PAGE 4096
#define CALLS 60
#define COUNT(array) (sizeof array / sizeof *array)

static unsigned long state;
static char *pages;

static unsigned long below(unsigned long limit) {
  state = state * 6364136223846793005 + 1442695040888963407;
  return (state >> 20) % limit;
}

static long argument(void) {
  static const char *paths[] = {"", ".", "..", "a", "b", "a/b", "/", "/tmp/x", "/dev/zero", "/proc/self/fd/3", "/proc/self/maps", "/boot/hello"};
  static const long edges[] = {-1, -100, 0x7fffffff, 1L << 32, 1L << 47, 1L << 53, 1L << 63, -PAGE, PAGE, 255};
  switch (below(10)) {
    case 0: return (long)paths[below(COUNT(paths))];
    case 1: return edges[below(COUNT(edges))];
    case 2: return (long)pages + below(4) * PAGE - below(2) * 4;
    case 3: return (long)pages + below(64) * 8;
    case 4: return 1L << below(24);
    case 5: return 0;
    default: return below(9);
  }
}

static void misbehave(long seed) {
  static const long numbers[] = {0, 1, 2, 3, 4, 9, 11, 12, 39, 57, 201, 391, 1001, 1002, 1781, 1782};
  pid_t self = setsid();
  state = seed;
  int ends[2];
  CHECK(open("a", O_CREAT | O_RDWR, 0666) + open(".", O_RDONLY) + pipe2(ends, O_NONBLOCK) + 9);
  CHECK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
  for (int word = 0; word < PAGE / 8; word++) ((long *)pages)[word] = argument();
  for (int call = 0; call < CALLS && getpid() == self; call++) {
    long a = argument(), b = argument(), c = argument(), d = argument(), e = argument();
    long number = below(20) ? below(295) : 424 + below(30);
    /* Two calls that may end the parent: kill and prlimit. */
    if (number == SYS_kill || number == SYS_prlimit64) a = 0;
    if (below(10) == 0) sos_syscall(numbers[below(COUNT(numbers))], a, b, c, d, e, 0);
    else syscall(number, a, b, c, d, e, argument());
  }
}

int main(int count, char **words) {
  CHECK(count == 3);
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_BLOCK, &all, 0);
  pages = mmap(0, 4 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(munmap(pages + 2 * PAGE, PAGE) == 0 && mprotect(pages + 3 * PAGE, PAGE, PROT_READ) == 0);
  for (long seed = atol(words[1]); seed < atol(words[1]) + atol(words[2]); seed++) {
    pid_t child = CHILD(misbehave(seed));
    for (int turn = 0; turn < 10 && waitpid(child, 0, WNOHANG) == 0; turn++) usleep(2000);
    kill(-child, SIGKILL);
    waitpid(child, 0, 0);
  }
  return puts("done") < 0;
}
