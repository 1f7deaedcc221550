/* Threads that share a spin-locked queue, and a thread that never leaves its critical section. */

#include "support/lab.h"
#include <sos/sync.h>

#define CORES 4
#define GRACE (20 * SOS_MICROSECOND)
#define SLICE (500 * SOS_MICROSECOND)
#define CAPACITY 64

/* Set by the host. */
uint64_t threads, graceful, duration;
uint64_t operations, in_order = 1;

static sos_grace_t graces[64];
static sos_spinlock_t lock;
static struct {
  uint64_t items[CAPACITY], puts, gets;
} queue;

static void use_queue(void *grace) {
  for (;;) {
    sos_spin_lock(&lock, grace);
    queue.items[queue.puts % CAPACITY] = queue.puts;
    queue.puts++;
    lab_work(SOS_MICROSECOND);
    in_order &= queue.items[queue.gets % CAPACITY] == queue.gets && queue.puts == queue.gets + 1;
    queue.gets++;
    sos_spin_unlock(&lock, grace);
    lab_work(2 * SOS_MICROSECOND + lab_random(4 * SOS_MICROSECOND));
  }
}

void contend(void) {
  for (unsigned at = 0; at < threads; at++) {
    sos_thread_options_t options = {.priority = 10, .terms = {.budget = SLICE, .core = at % CORES}};
    sos_thread_t *thread = lab_thread(use_queue, graceful ? &graces[at] : NULL, options);
    if (graceful) MUST(sos_grace_allow(&graces[at], thread, GRACE, 10));
  }
  lab_sleep(SLICE);
  uint64_t before = queue.gets;
  lab_sleep(duration);
  operations = queue.gets - before;
}

/* Each pair is for a thread that never leaves its critical section, and for a plain one. */
uint64_t sliced[2], budgeted[2], worst_delay;

static void never_leave(void *grace) {
  for (;;) ((sos_grace_t *)grace)->depth = 1;
}

static uint64_t total_of(const sos_thread_t *thread) {
  sos_context_status_reply_t status;
  MUST(sos_context_status(thread->context->cap, NULL, &status));
  return status.total;
}

static void wake_often(void *unused) {
  (void)unused;
  for (;;) {
    uint64_t time = sos_now() + 100 * SOS_MICROSECOND;
    MUST(sos_sleep_until(&lab_kit, time));
    if (sos_now() - time > worst_delay) worst_delay = sos_now() - time;
  }
}

/* On core 1 the two take turns; on 2 and 0 each has a budget; on 3 a higher priority keeps waking.
 */
void abuse(void) {
  const sos_terms_t terms[] = {
      {SLICE, SLICE, .core = 1},         {SLICE, SLICE, .core = 1},
      {SLICE / 2, 2 * SLICE, .core = 2}, {SLICE / 2, 2 * SLICE, .core = 0},
      {SLICE, SLICE, .core = 3},
  };
  sos_thread_t *all[5];
  for (unsigned at = 0; at < 5; at++) {
    all[at] = lab_thread(never_leave, &graces[at], (sos_thread_options_t){10, .terms = terms[at]});
    if (at % 2 == 0) MUST(sos_grace_allow(&graces[at], all[at], GRACE, 20));
  }
  lab_thread(wake_often, NULL, (sos_thread_options_t){.priority = 20, .terms.core = 3});
  lab_sleep(duration - SLICE / 10);
  for (unsigned at = 0; at < 2; at++) {
    sliced[at] = total_of(all[at]);
    budgeted[at] = total_of(all[2 + at]);
  }
}
