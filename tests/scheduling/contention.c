/* Four threads count, in three ways. For each it prints the total, and the nanoseconds of a count. */

#include <sos/threads.h>
#include <stdio.h>

#define CORES 4
#define ROUNDS 300

static struct {
  uint64_t value;
} __attribute__((aligned(64))) counters[CORES];
static volatile uint64_t start, took[CORES][8];
static int way;

static void count(void *argument) {
  long core = (long)argument;
  uint64_t *counter = &counters[way == 0 ? core : 0].value;
  while (sos_now() < start) continue;
  for (int round = 0; round < ROUNDS; round++) {
    if (way < 2) __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
    else __atomic_fetch_xor(counter, 1, __ATOMIC_RELAXED);
  }
  took[core][0] = sos_now() - start;
}

int main(void) {
  static sos_kit_t kit;
  static sos_thread_t threads[3][CORES];
  if (sos_kit_open(&kit, 64) < 0) return 1;
  for (way = 0; way < 3; way++) {
    for (long core = 0; core < CORES; core++) {
      sos_thread_options_t options = {.priority = 50, .terms.core = core + 1};
      if (sos_thread_create(&threads[way][core], &kit, options) < 0) return 1;
      counters[core].value = 0;
    }
    start = sos_now() + 100 * SOS_MICROSECOND;
    for (long core = 0; core < CORES; core++) sos_thread_start(&threads[way][core], count, (void *)core);
    for (long core = 0; core < CORES; core++) sos_thread_join(&threads[way][core]);
    printf("%lu %lu\n", counters[0].value, took[CORES - 1][0] / ROUNDS);
  }
}
