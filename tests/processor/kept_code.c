// Hot loops, calls across pages, and floating point that only the exact arithmetic can do.

#include <fenv.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define COUNT 20000

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(void) {
  static int numbers[COUNT];
  for (int n = 0; n < COUNT; n++) numbers[n] = n * 7919 % COUNT;
  qsort(numbers, COUNT, sizeof *numbers, compare);
  int misplaced = 0;
  for (int n = 0; n < COUNT; n++) misplaced += numbers[n] != n;

  volatile double one = 1, three = 3, third;
  fesetround(FE_UPWARD);
  for (int n = 0; n < COUNT; n++) third = one / three;
  printf("%d %a\n", misplaced, third);

  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  fprintf(stderr, "%ld.%09ld\n", now.tv_sec, now.tv_nsec);
}
