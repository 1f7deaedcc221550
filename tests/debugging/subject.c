// The program that the debugger's tests look into. Its argument picks what it does.

#define _GNU_SOURCE
#include <assert.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define PAGE 4096

long total;
volatile int spinning = 1;
/* Nothing touches the middle of either of these, so their pages are not resident. */
char from_file[64 * PAGE] = {[40 * PAGE] = 'f', 'a', 'r'};
char zeros[256 * PAGE];
char filled[512 * PAGE];
pthread_barrier_t barrier;

int factorial(int n) {
  if (n <= 1) return 1;
  return n * factorial(n - 1);
}

double halve(double value) {
  return value / 2;
}

void add(long amount) {
  total += amount;
}

void checkpoint(void) {
}

static int compute(void) {
  int product = factorial(4);
  double half = halve(5);
  for (int i = 1; i <= 3; i++) add(i);
  printf("%d %.2f %ld\n", product, half, total);
  return 3;
}

static int page(void) {
  for (size_t i = 0; i < sizeof filled; i += PAGE) filled[i] = i / PAGE % 100 + 1;
  checkpoint();
  printf("%d %s\n", filled[3 * PAGE], from_file + 40 * PAGE);
  return 0;
}

static void *work(void *amount) {
  pthread_barrier_wait(&barrier);
  add((long)amount);
  pthread_barrier_wait(&barrier);
  return NULL;
}

static int threads(void) {
  pthread_t workers[2];
  pthread_barrier_init(&barrier, NULL, 3);
  for (long i = 0; i < 2; i++) pthread_create(&workers[i], NULL, work, (void *)(10 + i));
  work((void *)1);
  for (int i = 0; i < 2; i++) pthread_join(workers[i], NULL);
  printf("%ld\n", total);
  return 0;
}

static int spin(void) {
  puts("spinning");
  fflush(stdout);
  while (spinning) total++;
  puts("waiting");
  fflush(stdout);
  return pause();
}

static int count(void) {
  for (;;) {
    add(1);
    printf("counted %ld\n", total);
    fflush(stdout);
  }
}

static int family(char *self) {
  int status;
  if (fork() == 0) _exit(factorial(3));
  wait(&status);
  printf("child %d\n", WIFEXITED(status) ? WEXITSTATUS(status) : -1);
  fflush(stdout);
  return execl(self, self, "compute", NULL);
}

static void handle(int signal) {
  _exit(100 + signal);
}

int main(int argc, char **argv) {
  const char *what = argc > 1 ? argv[1] : "compute";
  if (strcmp(what, "page") == 0) return page();
  if (strcmp(what, "threads") == 0) return threads();
  if (strcmp(what, "spin") == 0) return spin();
  if (strcmp(what, "count") == 0) return count();
  if (strcmp(what, "family") == 0) return family(argv[0]);
  if (strcmp(what, "handle") == 0) signal(SIGUSR1, handle);
  if (strcmp(what, "crash") == 0) return *(volatile int *)(long)argc;
  assert(strcmp(what, "abort") != 0);
  return compute();
}
