/* The timeout handler and its policies: <sos/timeouts.h>. */

#include "internal.h"
#include <sos/timeouts.h>

int sos_policy_rollback(const sos_timeout_t *timeout) {
  TRY(sos_thread_fail_call(timeout->thread->cap, NULL, NULL));
  if (timeout->policy->restore) timeout->policy->restore(timeout);
  return sos_thread_restart(timeout->thread);
}

int sos_policy_emergency(const sos_timeout_t *timeout) {
  sos_thread_t *thread = timeout->thread;
  sos_context_t *reserve = timeout->policy->reserve;
  if (!reserve) return -EINVAL;
  if (thread->passive) {
    int result = sos_thread_lend(thread, reserve);
    return result == -EBUSY ? 0 : result;
  }
  bool back = timeout->context == reserve;
  if (!back && reserve->owner) return 0;
  reserve->owner = back ? NULL : thread;
  TRY(sos_context_unbind((back ? reserve : thread->context)->cap, NULL, NULL));
  return sos_context_bind((back ? thread->context : reserve)->cap,
                          &(sos_context_bind_request_t){thread->cap}, NULL);
}

int sos_policy_extend(const sos_timeout_t *timeout) {
  sos_context_t *context = timeout->context;
  const sos_policy_t *policy = timeout->policy;
  uint64_t most = context ? context->terms.period : 0;
  if (policy->limit > 0 && policy->limit < most) most = policy->limit;
  if (!context || context->terms.budget >= most) {
    return policy->otherwise ? policy->otherwise(timeout) : 0;
  }
  uint64_t budget = context->terms.budget + policy->step;
  return sos_context_set_budget(context, budget < most ? budget : most);
}

int sos_policy_kill(const sos_timeout_t *timeout) {
  if (timeout->thread->passive) TRY(sos_policy_rollback(timeout));
  sos_thread_t *owner = timeout->context ? timeout->context->owner : NULL;
  return owner ? sos_thread_kill(owner) : 0;
}

static void handle(sos_buffer_t *buffer, void *unused) {
  (void)unused;
  sos_thread_t *thread = (sos_thread_t *)buffer->badge;
  sos_timeouts_timeout_request_t fault = {0, 0};
  sos_timeouts_timeout_get_request(&fault);
  sos_context_t *context = thread->kit->contexts;
  while (context && context->cap != fault.badge) context = context->next;
  /* A passive server that is slow to start has wronged no client, and waits for a refill. */
  bool excused = thread->killed || (thread->passive && context == thread->context);
  sos_timeout_t timeout = {thread, context, fault.consumed, thread->policy};
  int result = excused ? 0 : thread->policy->apply(&timeout);
  if (result < 0) sos_put_failure(-result);
  else sos_begin(SOS_LABEL_PLAIN);
}

static void run(void *argument) {
  sos_timeouts_t *handler = argument;
  sos_serve(handler->endpoint, handler->thread.reply, handle, NULL);
}

int sos_timeouts_start(sos_timeouts_t *handler, sos_kit_t *kit, unsigned priority) {
  handler->endpoint = TRY(sos_kit_endpoint(kit, SOS_TIMEOUTS_PROTOCOL));
  sos_thread_options_t options = {.priority = priority, .name = "timeout handler"};
  TRY(sos_thread_create(&handler->thread, kit, options));
  return sos_thread_start(&handler->thread, run, handler);
}

int sos_timeouts_watch(sos_timeouts_t *handler, sos_thread_t *thread, const sos_policy_t *policy) {
  if (!policy || !policy->apply) return -EINVAL;
  thread->policy = policy;
  sos_cap_t badged = TRY(sos_badged(handler->endpoint, (uintptr_t)thread));
  sos_thread_configure_request_t request = {.timeout_handler = {true, badged}};
  int result = sos_thread_configure(thread->cap, &request, NULL);
  sos_cspace_delete(SOS_NO_CAP, &(sos_cspace_delete_request_t){badged}, NULL);
  return result;
}
