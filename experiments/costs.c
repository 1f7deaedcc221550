/* The kernel's commonest operations, each many times over, while a crowd waits in the ready queue. */

#include "support/crowd.h"

/* Set by the host. */
uint64_t bystanders, rounds, passive;
uint64_t elapsed;

static sos_cap_t target;

static void measure(void (*operation)(void)) {
  for (uint64_t at = 0; at < bystanders; at++) join_crowd(at, at / 2, end_at_once);
  operation();
  lab_mark();
  uint64_t start = sos_now();
  for (uint64_t round = 0; round < rounds; round++) operation();
  elapsed = sos_now() - start;
  lab_mark();
}

static void call_once(void) { MUST(work_run(target, NULL, NULL)); }

void calls(void) {
  lab_scripts[0].target = target = MUST(sos_kit_endpoint(&lab_kit, WORK_PROTOCOL));
  sos_thread_options_t options = {.priority = 220, .passive = passive, .name = "server"};
  lab_thread(act_server, (void *)lab_scripts, options);
  let_others_block();
  measure(call_once);
}

static void signal_once(void) { MUST(sos_signal(target)); }

void signals(void) {
  target = new_notification();
  measure(signal_once);
}

static void take_turns(void *unused) {
  for ((void)unused;;) sos_yield();
}

/* Each round is two switches. */
void schedules(void) {
  lab_thread(take_turns, NULL, (sos_thread_options_t){.priority = 220});
  measure(sos_yield);
}

static void spin(void *unused) {
  for ((void)unused;;) lab_work(SOS_SECOND);
}

uint64_t latency;

static void interrupt_once(void) {
  uint64_t time = sos_now() + 10 * SOS_MICROSECOND;
  lab_await_interrupt(time);
  latency = sos_now() - time;
}

void interrupts(void) {
  lab_thread(spin, NULL, (sos_thread_options_t){.priority = 219, .name = "spinner"});
  measure(interrupt_once);
}
