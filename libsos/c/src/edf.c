/* Earliest deadline first: <sos/edf.h>. It follows libsos/time/edf.ts, which gives the reasons. */

#include "internal.h"
#include <sos/edf.h>

#define NEVER UINT64_MAX
#define SHORTEST_TURN (20 * SOS_MICROSECOND)

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }

static uint64_t charge(sos_edf_task_t *task) {
  if (task->timing.budget == 0) return NEVER;
  sos_context_consumed_reply_t used = {0};
  sos_context_consumed(task->thread->context->cap, NULL, &used);
  task->budget_left -= used.consumed;
  return used.consumed;
}

static void end_job(sos_edf_task_t *task) {
  if (!task->begun) return;
  charge(task);
  task->released = task->begun = false;
  task->jobs++;
  task->misses += sos_now() > task->release + task->timing.deadline;
  task->release += task->timing.period;
}

static void release_job(sos_edf_task_t *task) {
  uint64_t deadline = task->release + task->timing.deadline;
  if (deadline > task->rank) {
    charge(task);
    task->rank = deadline;
    task->budget_left = task->timing.budget;
  }
  task->released = true;
}

static void begin_job(sos_edf_task_t *task) {
  task->waiting = false;
  task->begun = true;
  sos_edf_next_reply_t job = {task->release, task->release + task->timing.deadline};
  sos_edf_next_put_reply(&job);
  sos_reply(task->reply);
}

static void wake_by(sos_edf_t *edf, uint64_t time) {
  if (time >= edf->alarm) return;
  if (edf->alarm == NEVER) {
    sos_timer_sleep_until_put_request(&(sos_timer_sleep_until_request_t){time});
    sos_call_async(edf->thread.kit->caps.timer, edf->courier);
    edf->alarm = time;
  } else {
    /* The courier comes back at once, and the scheduler then sends it out again. */
    sos_courier_interrupt(edf->courier, NULL, NULL);
    edf->alarm = 0;
  }
}

static void schedule(sos_edf_t *edf) {
  uint64_t now = sos_now(), alarm = NEVER;
  sos_edf_task_t *former = edf->chosen, *chosen = NULL;
  bool starved = former && former->released && charge(former) == 0;
  edf->shortest_turn = starved ? least(2 * edf->shortest_turn, SOS_MILLISECOND) : SHORTEST_TURN;
  for (sos_edf_task_t *task = edf->tasks; task; task = task->next) {
    if (task->gone || task->thread->killed) continue;
    if (!task->released && task->release > now) {
      alarm = least(alarm, task->release);
      continue;
    }
    if (!task->released) release_job(task);
    if (task->waiting) begin_job(task);
    while (task->timing.budget > 0 && task->budget_left < SOS_MIN_BUDGET) {
      task->budget_left += task->timing.budget;
      task->rank += task->timing.period;
      task->overruns++;
    }
    /* The list has the latest first, and a tie goes to the earliest. */
    if (!chosen || task->rank <= chosen->rank) chosen = task;
  }
  if (former && former != chosen && !former->thread->killed) {
    sos_thread_set_priority(former->thread, edf->priority);
  }
  if (chosen) sos_thread_set_priority(chosen->thread, edf->priority + 1);
  edf->chosen = chosen;
  if (chosen && chosen->timing.budget > 0) {
    uint64_t left = chosen->budget_left;
    alarm = least(alarm, now + (left > edf->shortest_turn ? left : edf->shortest_turn));
  }
  wake_by(edf, alarm);
}

static void refuse(sos_cap_t reply, int error) {
  sos_put_failure(error);
  sos_reply(reply);
}

/* The caller is held in the scheduler's reply object. A task that waits keeps that one, and gives
 * the scheduler its own. */
static void handle(sos_edf_t *edf, sos_edf_task_t *task, uint32_t label) {
  sos_cap_t held = edf->thread.reply;
  if (task->gone) return refuse(held, ESRCH);
  if (label == SOS_EDF_NEXT && task->waiting) return refuse(held, EBUSY);
  end_job(task);
  if (label == SOS_EDF_NEXT) {
    edf->thread.reply = task->reply;
    task->reply = held;
    task->waiting = true;
    return;
  }
  if (task->waiting) refuse(task->reply, ESRCH);
  task->waiting = false;
  task->gone = true;
  sos_begin(SOS_LABEL_PLAIN);
  sos_reply(held);
}

static void run(void *argument) {
  sos_edf_t *edf = argument;
  sos_buffer_t *buffer = sos_buffer();
  for (;; schedule(edf)) {
    sos_receive(edf->endpoint, edf->thread.reply);
    if (buffer->delivery == SOS_DELIVERY_ANSWER) return;
    if (buffer->delivery == SOS_DELIVERY_COMPLETION) edf->alarm = NEVER;
    if (buffer->delivery == SOS_DELIVERY_CALL) handle(edf, (void *)buffer->badge, buffer->label);
    if (buffer->delivery != SOS_DELIVERY_ABANDONED) continue;
    /* A task was suspended while it waited. It calls again if it is resumed. */
    for (sos_edf_task_t *task = edf->tasks; task; task = task->next) {
      if (task->reply == buffer->subject) task->waiting = false;
    }
  }
}

int sos_edf_start(sos_edf_t *edf, sos_kit_t *kit, unsigned priority) {
  edf->priority = priority;
  edf->tasks = edf->chosen = NULL;
  edf->alarm = NEVER;
  edf->endpoint = TRY(sos_kit_endpoint(kit, SOS_EDF_PROTOCOL));
  edf->courier = TRY(sos_kit_make(kit, SOS_UNTYPED_RETYPE_TYPE_COURIER));
  sos_thread_options_t options = {.priority = priority + 2, .name = "EDF scheduler"};
  TRY(sos_thread_create(&edf->thread, kit, options));
  edf->news = TRY(sos_kit_make(kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION));
  sos_thread_bind_notification_request_t binding = {edf->news};
  TRY(sos_thread_bind_notification(edf->thread.cap, &binding, NULL));
  return sos_thread_start(&edf->thread, run, edf);
}

int sos_edf_add(sos_edf_t *edf, sos_edf_task_t *task, sos_thread_t *thread, sos_timing_t timing) {
  if (timing.period == 0 || (timing.budget > 0 && timing.budget < SOS_MIN_BUDGET)) return -EINVAL;
  if (timing.deadline == 0) timing.deadline = timing.period;
  if (timing.start == 0) timing.start = sos_now();
  *task = (sos_edf_task_t){.thread = thread, .timing = timing, .release = timing.start};
  TRY(sos_thread_set_priority(thread, edf->priority));
  task->endpoint = TRY(sos_badged(edf->endpoint, (uintptr_t)task));
  task->reply = TRY(sos_kit_make(edf->thread.kit, SOS_UNTYPED_RETYPE_TYPE_REPLY));
  task->next = edf->tasks;
  __atomic_store_n(&edf->tasks, task, __ATOMIC_RELEASE);
  return sos_signal(edf->news);
}
