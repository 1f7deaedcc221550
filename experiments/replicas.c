/* Every core updates a table of some cache lines, over and over. Either they share one table under a
 * lock, or each has a replica and sends its updates to all the others. */

#include "support/lab.h"
#include <sos/channel.h>

#define MAX_LINES 8

/* Set by the host. */
uint64_t cores, lines, replicated, rounds;
/* `exact` is whether every table ends with every update in it. */
uint64_t elapsed, exact;

typedef struct {
  uint64_t value;
} __attribute__((aligned(SOS_CACHE_LINE))) line_t;

static line_t tables[SOS_MAX_CORES][MAX_LINES], ends[SOS_MAX_CORES];
static sos_channel_t channels[SOS_MAX_CORES][SOS_MAX_CORES];
static uint64_t start;
/* A lock that goes to each core in turn. */
static line_t tickets, serving;

static void apply(line_t *table, uint64_t amount) {
  for (uint64_t line = 0; line < lines; line++) table[line].value += amount;
}

static void tell_others(uint64_t self, uint64_t amount) {
  sos_note_t note = {{amount}};
  for (uint64_t step = 1; step < cores; step++) {
    MUST(sos_channel_send(&channels[self][(self + step) % cores], &note, SOS_NO_CAP));
  }
  for (uint64_t step = 1; step < cores; step++) {
    MUST(sos_channel_receive(&channels[(self + cores - step) % cores][self], &note, SOS_NO_CAP));
    apply(tables[self], note.words[0]);
  }
}

static void update(void *argument) {
  uint64_t self = (uint64_t)argument;
  while (sos_now() < start) continue;
  for (uint64_t round = 0; round < rounds; round++) {
    if (replicated) {
      apply(tables[self], self + 1);
      tell_others(self, self + 1);
    } else {
      uint64_t ticket = __atomic_fetch_add(&tickets.value, 1, __ATOMIC_RELAXED);
      while (__atomic_load_n(&serving.value, __ATOMIC_ACQUIRE) != ticket) continue;
      apply(tables[0], self + 1);
      __atomic_store_n(&serving.value, ticket + 1, __ATOMIC_RELEASE);
    }
  }
  ends[self].value = sos_now();
}

void run(void) {
  sos_thread_t *team[SOS_MAX_CORES];
  start = sos_now() + cores * 10 * SOS_MICROSECOND;
  for (uint64_t core = 0; core < cores; core++) {
    sos_thread_options_t options = {.priority = 10, .terms.core = core};
    team[core] = lab_thread(update, (void *)core, options);
  }
  for (uint64_t core = 0; core < cores; core++) MUST(sos_thread_join(team[core]));
  exact = 1;
  for (uint64_t core = 0; core < cores; core++) {
    if (ends[core].value - start > elapsed) elapsed = ends[core].value - start;
    exact &= tables[replicated ? core : 0][lines - 1].value == rounds * cores * (cores + 1) / 2;
  }
}
