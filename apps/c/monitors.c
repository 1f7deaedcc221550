/* State that is replicated on every core, and kept the same by messages alone.
 *
 * Each core has a monitor with its own copy of a table, which no other thread reads or writes. A
 * monitor sends each change that it wants to monitor 0, which gives all changes one order and
 * sends them to everybody. The changes do not commute, so the copies agree only if that works.
 *
 *   sos run --cores 4 apps/c/bin/monitors */

#include "text.h"
#include <sos/channel.h>
#include <sos/threads.h>

#define KEYS 16
#define CHANGES 100

enum { FROM, KEY, VALUE };

typedef struct {
  unsigned core;
  uint64_t table[KEYS], applied, proposed;
  /* One change is under way at a time, so no channel stays full. */
  bool awaiting;
} monitor_t;

static sos_channel_t proposals[SOS_MAX_CORES], decisions[SOS_MAX_CORES], reports[SOS_MAX_CORES];
static unsigned cores;

static void put_in_order(void) {
  sos_note_t change;
  for (unsigned from = 0; from < cores; from++) {
    if (!sos_channel_poll(&proposals[from], &change)) continue;
    for (unsigned to = 0; to < cores; to++) sos_channel_send(&decisions[to], &change, SOS_NO_CAP);
  }
}

static void take_turn(monitor_t *monitor) {
  sos_note_t change;
  if (!monitor->awaiting && monitor->proposed < CHANGES) {
    uint64_t number = ++monitor->proposed;
    change = (sos_note_t){{monitor->core, number % KEYS, number * (monitor->core + 1)}};
    sos_channel_send(&proposals[monitor->core], &change, SOS_NO_CAP);
    monitor->awaiting = true;
  }
  if (monitor->core == 0) put_in_order();
  while (sos_channel_poll(&decisions[monitor->core], &change)) {
    uint64_t *entry = &monitor->table[change.words[KEY]];
    *entry = *entry * 31 + change.words[VALUE];
    monitor->applied++;
    if (change.words[FROM] == monitor->core) monitor->awaiting = false;
  }
}

static void run_monitor(void *core) {
  monitor_t monitor = {.core = (uintptr_t)core};
  while (monitor.applied < cores * CHANGES) take_turn(&monitor);
  sos_note_t report = {{0, monitor.applied}};
  for (unsigned key = 0; key < KEYS; key++) {
    report.words[0] = report.words[0] * 31 + monitor.table[key];
  }
  sos_channel_send(&reports[monitor.core], &report, SOS_NO_CAP);
}

int main(void) {
  static sos_kit_t kit;
  static sos_thread_t threads[SOS_MAX_CORES];
  if (sos_kit_open(&kit, 4 * SOS_MAX_CORES) < 0) {
    print(ERRORS, "monitors: no kernel memory\n");
    return 1;
  }
  /* The first core that the machine lacks is refused. */
  for (; cores < SOS_MAX_CORES; cores++) {
    sos_thread_options_t options = {.priority = 1, .name = "monitor", .terms.core = cores};
    if (sos_thread_create(&threads[cores], &kit, options) < 0) break;
  }
  for (uintptr_t core = 0; core < cores; core++) {
    sos_thread_start(&threads[core], run_monitor, (void *)core);
  }

  bool agree = cores > 0;
  uint64_t first = 0;
  for (unsigned core = 0; core < cores; core++) {
    sos_note_t report;
    sos_thread_join(&threads[core]);
    sos_channel_receive(&reports[core], &report, SOS_NO_CAP);
    if (core == 0) first = report.words[0];
    agree &= report.words[0] == first;
    PRINT(OUTPUT, "core %: % changes, digest %\n", core, report.words[1], report.words[0]);
  }
  print(OUTPUT, agree ? "the copies agree\n" : "the copies differ\n");
  return !agree;
}
