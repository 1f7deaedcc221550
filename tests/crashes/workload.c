/* Copies, pages, sleeps, forks and talks, in a process each, and checks every result.
 *
 * Each job does rounds until the file "stop" exists, and prints "JOB ROUND" after each. Anything
 * wrong prints a line that starts with "WRONG". */

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE 4096L
#define RW (PROT_READ | PROT_WRITE)
#define CHECK(truth) ((truth) ? (void)0 : wrong(__LINE__, #truth))

static void wrong(int line, const char *truth) {
  dprintf(1, "WRONG at line %d: %s (errno %d)\n", line, truth, errno);
  _exit(1);
}

static void reap(pid_t child, int expected) {
  int status;
  CHECK(waitpid(child, &status, 0) == child);
  CHECK(status == expected);
}

static void pump(int from, int to) {
  static char buffer[40000];
  for (long count; (count = read(from, buffer, 1 + rand() % sizeof buffer)) != 0;) {
    CHECK(count > 0);
    CHECK(write(to, buffer, count) == count);
  }
  CHECK(close(from) == 0 && close(to) == 0);
}

static uint64_t checksum(const char *path) {
  static unsigned char buffer[1 << 14];
  uint64_t sum = 0;
  int fd = open(path, O_RDONLY);
  for (long count; (count = read(fd, buffer, sizeof buffer)) != 0;) {
    CHECK(count > 0);
    for (long at = 0; at < count; at++) sum = sum * 1000003 + buffer[at] + 1;
  }
  CHECK(close(fd) == 0);
  return sum;
}

/* From the share, through a pipe, to memory and back to the share. */
static void copying(int round) {
  static uint64_t expected;
  int ends[2], create = O_WRONLY | O_CREAT | O_EXCL;
  if (round == 0) expected = checksum("source");
  CHECK(pipe(ends) == 0);
  pid_t child = fork();
  if (child == 0) pump(open("source", O_RDONLY), ends[1]), _exit(0);
  close(ends[1]);
  pump(ends[0], open("/tmp/middle", create, 0600));
  reap(child, 0);
  pump(open("/tmp/middle", O_RDONLY), open("partial", create, 0600));
  CHECK(unlink("/tmp/middle") == 0);
  CHECK(rename("partial", "copy") == 0);
  CHECK(checksum("copy") == expected);
  int log = open("log", O_WRONLY | O_CREAT | O_APPEND, 0600);
  CHECK(dprintf(log, "%d\n", round) > 0 && close(log) == 0);
}

#define PAGES 200

/* Adds 1 to some words of each page, which must all hold their own place plus `round`. */
static void advance(long *memory, long pages, long round) {
  for (long word = 0; word < pages * PAGE / 8; word += 73) {
    CHECK(memory[word] == (round ? word + round : 0));
    memory[word] = word + round + 1;
  }
}

static void paging(int round) {
  static long *memory;
  long size = PAGES * PAGE;
  long *place = mmap(0, size, RW, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(place != MAP_FAILED);
  if (round > 0) CHECK(mremap(memory, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, place) == place);
  memory = place;
  pid_t child = fork();
  advance(memory, PAGES, round);
  if (child == 0) _exit(0);
  reap(child, 0);
}

static void mapping(int round) {
  long size = PAGES / 2 * PAGE, first;
  int fd = open("mapped", O_RDWR | O_CREAT, 0600);
  CHECK(ftruncate(fd, size) == 0);
  long *memory = mmap(0, size, RW, MAP_SHARED, fd, 0);
  CHECK(memory != MAP_FAILED);
  advance(memory, PAGES / 2, round);
  CHECK(pread(fd, &first, 8, 0) == 8 && first == round + 1);
  CHECK(munmap(memory, size) == 0 && close(fd) == 0);
}

static int64_t now(void) {
  struct timespec time;
  CHECK(clock_gettime(CLOCK_MONOTONIC, &time) == 0);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

static void sleeping(int round) {
  for (int nap = 0; nap < 10; nap++) {
    int64_t start = now(), length = (round + nap * 37) % 300 * 1000;
    CHECK(nanosleep(&(struct timespec){0, length}, 0) == 0);
    CHECK(now() >= start + length);
  }
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static long total;

static void *add(void *unused) {
  pthread_mutex_lock(&mutex);
  long seen = total;
  usleep(50);
  total = seen + 1;
  pthread_mutex_unlock(&mutex);
  return unused;
}

static void spawning(int round) {
  char status[8];
  pthread_t threads[2];
  sprintf(status, "%d", round % 100);
  pid_t child = fork();
  if (child == 0) CHECK(execl("/boot/workload", "workload", status, NULL) == 0);
  reap(child, round % 100 << 8);
  if ((child = fork()) == 0) for (;;) pause();
  CHECK(kill(child, SIGKILL) == 0);
  reap(child, SIGKILL);
  for (int at = 0; at < 2; at++) CHECK(pthread_create(&threads[at], 0, add, 0) == 0);
  for (int at = 0; at < 2; at++) CHECK(pthread_join(threads[at], 0) == 0);
  CHECK(total == 2 * (round + 1));
}

static const struct {
  const char *name;
  void (*round)(int);
} JOBS[] = {
    {"copying", copying},   {"paging", paging},     {"mapping", mapping},
    {"sleeping", sleeping}, {"spawning", spawning},
};

#define JOB_COUNT (int)(sizeof JOBS / sizeof *JOBS)

int main(int argc, char **argv) {
  pid_t children[JOB_COUNT], parent = getpid();
  if (argc > 1) return atoi(argv[1]);
  for (int job = 0; job < JOB_COUNT; job++) {
    if ((children[job] = fork()) != 0) continue;
    int round = 0;
    do {
      JOBS[job].round(round);
      CHECK(dprintf(1, "%s %d\n", JOBS[job].name, round++) > 0);
      /* Every job needs every server, so the machine is idle while one waits to be restarted. */
      CHECK(usleep(100) == 0 && getppid() == parent && madvise(0, 0, MADV_NORMAL) == 0);
    } while (access("stop", F_OK) != 0);
    return 0;
  }
  for (int job = 0; job < JOB_COUNT; job++) reap(children[job], 0);
}
