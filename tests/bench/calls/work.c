/* The work of the benchmark of single calls, in the working directory.
 *
 *   work ROUNDS MILLISECONDS [NAME...]
 *
 * Each round repeats a call for about that long. A line of output is the call's name, and the
 * nanoseconds that it took in each round.
 */

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { PAGE = 4096, BATCH = 100 };

static char page[PAGE];
static int file;

static void require(int held, const char *what) {
  if (held) return;
  perror(what);
  exit(1);
}

static double nanoseconds(void) {
  struct timespec now;
  require(clock_gettime(CLOCK_MONOTONIC, &now) == 0, "clock_gettime");
  return now.tv_sec * 1e9 + now.tv_nsec;
}

static void read_clock(void) { nanoseconds(); }

/* Every call changes the mask, and asks for the old one. */
static void change_mask(void) {
  static int blocked;
  sigset_t set, old;
  sigemptyset(&set);
  sigaddset(&set, SIGUSR1);
  require(sigprocmask(blocked ? SIG_UNBLOCK : SIG_BLOCK, &set, &old) == 0, "sigprocmask");
  require(sigismember(&old, SIGUSR1) == blocked, "the old mask");
  blocked = !blocked;
}

static void examine(void) {
  struct stat status;
  require(stat("file", &status) == 0 && status.st_size == PAGE, "stat");
}

static void open_and_close(void) { require(close(open("file", O_RDONLY)) == 0, "open"); }

static void read_page(void) { require(pread(file, page, PAGE, 0) == PAGE, "pread"); }

static void map_page(void) {
  volatile char *at = mmap(0, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  require(at != MAP_FAILED, "mmap");
  *at = 1;
  require(munmap((void *)at, PAGE) == 0, "munmap");
}

static const struct {
  const char *name;
  void (*call)(void);
} calls[] = {
    {"clock_gettime", read_clock}, {"sigprocmask", change_mask}, {"stat", examine},
    {"open,close", open_and_close}, {"pread", read_page},        {"mmap,touch,munmap", map_page},
};

static double round_of(void (*call)(void), double duration) {
  double start = nanoseconds(), spent;
  long count = 0;
  do {
    for (int at = 0; at < BATCH; at++) call();
    count += BATCH;
  } while ((spent = nanoseconds() - start) < duration);
  return spent / count;
}

int main(int argc, char **argv) {
  require(argc >= 3, "usage");
  file = open("file", O_RDWR | O_CREAT, 0666);
  require(write(file, page, PAGE) == PAGE, "write");
  for (size_t index = 0; index < sizeof calls / sizeof *calls; index++) {
    int wanted = argc == 3;
    for (int at = 3; at < argc; at++) wanted |= !strcmp(argv[at], calls[index].name);
    if (!wanted) continue;
    printf("%s", calls[index].name);
    for (int round = atoi(argv[1]); round > 0; round--) {
      printf(" %f", round_of(calls[index].call, atof(argv[2]) * 1e6));
    }
    printf("\n");
  }
}
