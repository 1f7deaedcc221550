/* Checks <sos/threads.h> and the policies from an ordinary program. */

#include "cases.h"
#include <ctype.h>
#include <sos/criticality.h>
#include <sos/edf.h>
#include <sos/timeouts.h>

static sos_thread_t threads[3];
static sos_timeouts_t handler;
static const sos_terms_t TENTH = {.budget = MS, .period = 10 * MS};

static sos_thread_t *create(int index, unsigned priority, sos_terms_t terms) {
  OK(sos_thread_create(&threads[index], &kit, (sos_thread_options_t){priority, .terms = terms}));
  return &threads[index];
}

static uint64_t objects(void) {
  sos_untyped_usage_reply_t usage;
  OK(sos_untyped_usage(kit.caps.memory, NULL, &usage));
  return usage.objects;
}

static void refusals(void) {
  static char tiny[512];
  sos_context_t context;
  sos_kit_t greedy;
  assert(sos_kit_open(&greedy, 1 << 20) == -ENOMEM);
  assert(sos_thread_create(threads, &kit, (sos_thread_options_t){.priority = 101}) == -EPERM);
  assert(sos_context_create(&context, &kit, (sos_terms_t){2 * MS, .period = MS}) == -EINVAL);
  assert(sos_context_create(&context, &kit, (sos_terms_t){.core = 7}) == -EINVAL);
  assert(objects() == 0 && kit.contexts == NULL);
  OK(sos_thread_create(threads, &kit, (sos_thread_options_t){.stack = tiny, .stack_size = 512}));
  assert(sos_thread_restart(threads) == -EINVAL);
  assert(sos_thread_start(threads, spin, NULL) == -ENOMEM);
  OK(sos_thread_start(create(1, 50, TENTH), spin, NULL));
  assert(sos_thread_start(&threads[1], spin, NULL) == -EBUSY);
}

static __thread int local = 7;

static void use_locals(void *result) {
  errno = ++local;
  rest(MS);
  *(int *)result = local + errno + toupper('a');
}

static void locals(void) {
  int results[2];
  for (int at = 0; at < 2; at++) {
    OK(sos_thread_start(create(at, 50, TENTH), use_locals, &results[at]));
  }
  for (int at = 0; at < 4; at++) OK(sos_thread_join(&threads[at % 2]));
  assert(results[0] == 16 + 'A' && results[1] == 16 + 'A' && local == 7);
}

static int starts, restores;

static void count_restore(const sos_timeout_t *timeout) { restores += timeout->consumed >= MS; }

/* A spinner with a context of its own, for three periods. */
static sos_thread_t *overrun(sos_policy_t policy) {
  static sos_policy_t kept;
  kept = policy;
  starts = restores = 0;
  sos_thread_t *thread = create(0, 50, TENTH);
  OK(sos_timeouts_start(&handler, &kit, 60));
  OK(sos_timeouts_watch(&handler, thread, &kept));
  OK(sos_thread_start(thread, spin, &starts));
  rest(29 * MS);
  return thread;
}

static void rollback(void) {
  overrun((sos_policy_t){.apply = sos_policy_rollback, .restore = count_restore});
  assert(starts == 3 && restores >= 2);
}

static void emergency(void) {
  static sos_context_t reserve;
  OK(sos_context_create(&reserve, &kit, (sos_terms_t){2 * MS, .period = 10 * MS}));
  sos_thread_t *thread =
      overrun((sos_policy_t){.apply = sos_policy_emergency, .reserve = &reserve});
  assert(milliseconds_used(thread->context) == 3 && milliseconds_used(&reserve) == 6);
}

static void extend(void) {
  sos_thread_t *thread =
      overrun((sos_policy_t){.apply = sos_policy_extend, .step = MS, .limit = 3 * MS});
  assert(thread->context->terms.budget == 3 * MS && milliseconds_used(thread->context) == 9);
}

static void kill(void) {
  sos_thread_t *thread = overrun((sos_policy_t){.apply = sos_policy_kill});
  OK(sos_thread_join(thread));
  assert(thread->killed && milliseconds_used(thread->context) == 1);
}

static void group(void) {
  static sos_context_t parent;
  OK(sos_context_create(&parent, &kit, (sos_terms_t){4 * MS, .period = 10 * MS}));
  for (int at = 0; at < 2; at++) {
    OK(sos_thread_start(create(at, 50, (sos_terms_t){MS / 10, .parent = &parent}), spin, NULL));
  }
  rest(18 * MS);
  OK(sos_context_destroy(&parent));
  rest(10 * MS);
  assert(milliseconds_used(threads[0].context) == 4 && milliseconds_used(threads[1].context) == 4);
}

static void jobs(void *argument) {
  sos_edf_task_t *task = argument;
  while (sos_edf_next(task->endpoint, NULL, NULL) == 0) work(MS);
}

static void endless_job(void *task) {
  OK(sos_edf_next(((sos_edf_task_t *)task)->endpoint, NULL, NULL));
  spin(NULL);
}

static void edf(void) {
  static sos_edf_t scheduler;
  static sos_edf_task_t tasks[2];
  OK(sos_edf_start(&scheduler, &kit, 50));
  sos_timing_t timing = {2 * MS, .budget = MS / 2, .start = sos_now() + 5 * MS};
  assert(sos_edf_add(&scheduler, tasks, threads, (sos_timing_t){0}) == -EINVAL);
  OK(sos_edf_add(&scheduler, &tasks[0], create(0, 0, (sos_terms_t){0}), timing));
  timing.budget = 0;
  OK(sos_edf_add(&scheduler, &tasks[1], create(1, 0, (sos_terms_t){0}), timing));
  OK(sos_thread_start(&threads[0], endless_job, &tasks[0]));
  OK(sos_thread_start(&threads[1], jobs, &tasks[1]));
  OK(sos_sleep_until(&kit, timing.start + 20 * MS));
  assert(tasks[0].overruns >= 10 && tasks[1].jobs == 10 && tasks[1].misses == 0);

  /* Whether it waits or works, a task survives being stopped, and can be dismissed. */
  for (int round = 0; round < 4; round++) {
    rest(MS * 7 / 10);
    OK(sos_thread_suspend(threads[1].cap, NULL, NULL));
    rest(MS / 10);
    OK(sos_thread_resume(threads[1].cap, NULL, NULL));
  }
  OK(sos_sleep_until(&kit, timing.start + 30 * MS));
  assert(tasks[1].jobs == 15);
  OK(sos_edf_leave(tasks[1].endpoint, NULL, NULL));
  OK(sos_edf_leave(tasks[0].endpoint, NULL, NULL));
  OK(sos_thread_join(&threads[1]));
}

static void criticality(void) {
  sos_critical_t members[] = {
      {create(0, 12, TENTH), 0, 12, {0}},
      {create(1, 10, TENTH), 2, 10, {MS, 4 * MS}},
  };
  assert(sos_criticality_switch(members, 2, 2, 1) == -EINVAL);
  OK(sos_criticality_switch(members, 2, 3, 5));
  assert(threads[0].priority == 12 && threads[1].priority == 16);
  assert(threads[0].context->terms.budget == MS && threads[1].context->terms.budget == 4 * MS);
  OK(sos_criticality_switch(members, 2, 3, 0));
  assert(threads[1].priority == 10 && threads[1].context->terms.budget == MS);
}

/* Under --budget 2ms/10ms, contexts that ask for everything get no more than that. */
static void budgeted(void) {
  for (int at = 0; at < 3; at++) {
    OK(sos_thread_start(create(at, 50, (sos_terms_t){MS, .period = MS}), spin, NULL));
  }
  uint64_t start = sos_now(), used = 0;
  rest(100 * MS);
  for (int at = 0; at < 3; at++) used += milliseconds_used(threads[at].context);
  assert(used >= 15 && used <= (sos_now() - start) / MS / 5 + 4);
}

CASES(CASE(refusals), CASE(locals), CASE(rollback), CASE(emergency), CASE(extend), CASE(kill),
      CASE(group), CASE(edf), CASE(criticality), CASE(budgeted))
