/* An ordinary pthreads program. It prints its counts, and the time that its threads took.
 *
 * Eight threads count with an atomic and under a mutex, pass a turn round by a condition variable,
 * and each keep adding to pages of their own. */

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define THREADS 8
#define PAGES 32
#define WORDS_PER_PAGE 512
#define COUNTS_PER_ROUND 100
#define WORK_PER_COUNT 3000

static atomic_long atomic_count;
static long locked_count, turns, rounds;
static volatile long memory[THREADS][PAGES][WORDS_PER_PAGE];
static pthread_mutex_t count_lock = PTHREAD_MUTEX_INITIALIZER,
                       turn_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t turned = PTHREAD_COND_INITIALIZER;

static void *count(void *argument) {
  long self = (long)argument;
  for (long round = 0; round < rounds; round++) {
    for (int step = 0; step < COUNTS_PER_ROUND; step++) {
      for (int turn = 0; turn < WORK_PER_COUNT; turn++) __asm__("");
      atomic_count++;
      pthread_mutex_lock(&count_lock);
      locked_count++;
      pthread_mutex_unlock(&count_lock);
    }
    for (int page = 0; page < PAGES; page++) memory[self][page][0]++;
    pthread_mutex_lock(&turn_lock);
    while (turns % THREADS != self) pthread_cond_wait(&turned, &turn_lock);
    turns++;
    pthread_cond_broadcast(&turned);
    pthread_mutex_unlock(&turn_lock);
  }
  return NULL;
}

static long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

int main(int argc, char **argv) {
  pthread_t threads[THREADS];
  rounds = argc > 1 ? atol(argv[1]) : 1;
  long start = now(), in_memory = 0;
  for (long at = 0; at < THREADS; at++) pthread_create(&threads[at], NULL, count, (void *)at);
  for (long at = 0; at < THREADS; at++) pthread_join(threads[at], NULL);
  long elapsed = now() - start;
  for (long at = 0; at < THREADS * PAGES; at++) in_memory += memory[at / PAGES][at % PAGES][0];
  printf("%ld %ld %ld %ld %ld\n", (long)atomic_count, locked_count, turns, in_memory, elapsed);
}
