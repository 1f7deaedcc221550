/* costs WHAT COUNT: prints the nanoseconds that COUNT pages or regions take. */

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE 4096L
#define RW (PROT_READ | PROT_WRITE)

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000L + time.tv_nsec;
}

static char *map(long pages, int protection) {
  char *memory = mmap(0, pages * PAGE, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) exit(1);
  return memory;
}

/* Writes a byte of every `stride`th page. */
static long touch(volatile char *memory, long count, long stride) {
  long start = now();
  for (long page = 0; page < count; page++) memory[page * stride * PAGE] = 1;
  return now() - start;
}

/* Neighbours differ in protection, so each is a region. All are made, used and then removed. */
static long regions(long count) {
  char **all = calloc(count, sizeof *all);
  long start = now();
  for (long at = 0; at < count; at++) all[at] = map(1, at % 2 ? RW : PROT_READ);
  for (long at = 1; at < count; at += 2) *all[at] = 1;
  for (long at = 0; at < count; at++) munmap(all[at * 7919 % count], PAGE);
  return now() - start;
}

static long copies(long count) {
  char *memory = map(count, RW);
  int ends[2];
  touch(memory, count, 1);
  if (pipe(ends) != 0) exit(1);
  if (fork() == 0) close(ends[1]), _exit(read(ends[0], memory, 1));
  long time = touch(memory, count, 1);
  close(ends[1]);
  wait(0);
  return time;
}

/* The second sweep finds each page in swap, and pushes a changed one out. */
static long swapping(long count) {
  char *memory = map(count, RW);
  touch(memory, count, 1);
  return touch(memory, count, 1);
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  const char *what = argv[1];
  long count = atol(argv[2]);
  long time = !strcmp(what, "sweep") ? touch(map(count, RW), count, 1)
      : !strcmp(what, "scatter")     ? touch(map(count * 16, RW), count, 16)
      : !strcmp(what, "regions")     ? regions(count)
      : !strcmp(what, "copies")      ? copies(count)
                                     : swapping(count);
  printf("took %ld ns\n", time);
}
