/* Fibers on a dispatcher: <sos/fibers.h>.
 *
 * The library runs disabled. Every upcall, and every fiber that waits, ends in `schedule` on a
 * fresh stack. A fiber that waited has only its callee-saved registers kept, and is switched to
 * without the kernel. One that was interrupted needs all of them back, which no A64 instruction can
 * do along with a jump, so the dispatcher writes its own registers by a system call. */

#include "internal.h"
#include <sos/fibers.h>

_Static_assert(sizeof((sos_dispatcher_t *)0)->shared == SOS_DISPATCHER_SIZE, "the kernel's layout");
_Static_assert(offsetof(sos_dispatcher_t, shared.message) == SOS_DISPATCHER_MESSAGE, "the same");
_Static_assert(offsetof(sos_dispatcher_t, home) == SOS_DISPATCHER_SIZE, "as UPCALL has it");

#define NORETURN __attribute__((noreturn))
#define TEXT(value) #value
#define NUMBER(name) TEXT(name)

/* Where `leave` keeps the return address and the stack pointer. */
enum { KEPT_RETURN = 11, KEPT_STACK = 12 };
enum { CLASS_SHIFT = 26, INSTRUCTION_ABORT = 0x20, WRITE_BIT = 1 << 6 };

/* Hidden, or their addresses would come from the offset table, which has no entry for a label. */
#pragma GCC visibility push(hidden)
/* Keeps the caller's registers in `from`, and calls `then` on the dispatcher's stack. */
void sos_fiber_leave(sos_dispatcher_t *, sos_register_image_t *from,
                     void (*then)(sos_dispatcher_t *));
NORETURN void sos_fiber_reenter(const sos_register_image_t *kept);
/* Enables the dispatcher and calls `thread` with the buffer, as one step. */
NORETURN void sos_fiber_restore(sos_cap_t thread, volatile uint64_t *disabled);
extern const char sos_fiber_restored[];
void sos_upcall_run(void), sos_upcall_page_fault(void), sos_upcall_trap(void),
    sos_upcall_message(void);
#pragma GCC visibility pop

#define KEPT_REGISTERS(move, base) \
  move " x19, x20, [" base ", #0]\n" move " x21, x22, [" base ", #16]\n" \
  move " x23, x24, [" base ", #32]\n" move " x25, x26, [" base ", #48]\n" \
  move " x27, x28, [" base ", #64]\n" move " x29, x30, [" base ", #80]\n" \
  move " x9, x10, [" base ", #96]\n" move " d8, d9, [" base ", #112]\n" \
  move " d10, d11, [" base ", #128]\n" move " d12, d13, [" base ", #144]\n" \
  move " d14, d15, [" base ", #160]\n"

#define HOME_STACK \
  "ldr x9, [x0, #" NUMBER(SOS_DISPATCHER_SIZE) " + 96]\n mov sp, x9\n mov x29, #0\n"
#define UPCALL(name) "sos_upcall_" #name ":\n" HOME_STACK "b on_" #name "\n"

__asm__(".section .text.sos_fibers, \"ax\"\n"
        "sos_fiber_leave:\n"
        "mov x9, sp\n mrs x10, fpcr\n" KEPT_REGISTERS("stp", "x1") HOME_STACK "br x2\n"
        "sos_fiber_reenter:\n"
        KEPT_REGISTERS("ldp", "x0") "mov sp, x9\n msr fpcr, x10\n ret\n"
        "sos_fiber_restore:\n"
        "mov x7, #" NUMBER(SOS_KERNEL_CALL) "\n str xzr, [x1]\n svc #1\n brk #1\n"
        "sos_fiber_restored:\n"
        UPCALL(run) UPCALL(page_fault) UPCALL(trap) UPCALL(message)
        ".text");

static sos_dispatcher_t *self(void) {
  return (sos_dispatcher_t *)((char *)sos_buffer() - offsetof(sos_dispatcher_t, thread.buffer));
}

static void append(sos_fiber_queue_t *queue, sos_fiber_t *fiber) {
  fiber->next = NULL;
  *(queue->first ? &queue->last->next : &queue->first) = fiber;
  queue->last = fiber;
}

static void prepend(sos_fiber_queue_t *queue, sos_fiber_t *fiber) {
  if (!queue->first) queue->last = fiber;
  fiber->next = queue->first;
  queue->first = fiber;
}

static sos_fiber_t *take(sos_fiber_queue_t *queue) {
  sos_fiber_t *fiber = queue->first;
  if (fiber) queue->first = fiber->next;
  return fiber;
}

static void copy_words(uint64_t *to, const uint64_t *from, size_t count) {
  /* By words, since a bare program's memcpy goes by bytes. */
  for (volatile uint64_t *next = to; count > 0; count--) *next++ = *from++;
}

static void copy_message(sos_buffer_t *to, const sos_buffer_t *from) {
  to->label = from->label;
  to->length = from->length;
  copy_words(to->words, from->words, from->length);
}

NORETURN static void restore(sos_dispatcher_t *dispatcher, const sos_register_image_t *image) {
  sos_buffer_t *request = sos_begin(SOS_THREAD_WRITE_REGISTERS);
  request->words[0] = sizeof *image;
  request->length = 1 + sizeof *image / 8;
  copy_words(request->words + 1, image->words, sizeof *image / 8);
  sos_fiber_restore(dispatcher->thread.cap, &dispatcher->shared.disabled);
}

NORETURN static void schedule(sos_dispatcher_t *dispatcher) {
  dispatcher->current = NULL;
  if (dispatcher->fibers == 0) sos_fiber_reenter(&dispatcher->home);
  /* A yield ends in an upcall. It returns only if it fails, or the shared page was swapped out. */
  while (!dispatcher->ready.first || dispatcher->yield_to) {
    sos_cap_t thread = dispatcher->yield_to;
    dispatcher->yield_to = SOS_NO_CAP;
    dispatcher->shared.has_work = dispatcher->ready.first != NULL;
    sos_yield_to(thread);
  }
  sos_fiber_t *fiber = dispatcher->current = take(&dispatcher->ready);
  if (fiber->interrupted) restore(dispatcher, &fiber->registers);
  sos_fiber_reenter(&fiber->registers);
}

/* The caller holds, and has put itself where it will be found. */
static void park(sos_dispatcher_t *dispatcher) {
  uint64_t depth = dispatcher->shared.disabled;
  dispatcher->current->interrupted = false;
  sos_fiber_leave(dispatcher, &dispatcher->current->registers, schedule);
  dispatcher->shared.disabled = depth;
}

static void end(sos_dispatcher_t *dispatcher, sos_fiber_t *fiber, int status) {
  if (fiber->courier) sos_destroy(fiber->courier);
  fiber->status = status;
  fiber->ended = true;
  dispatcher->fibers--;
  while (fiber->joiners.first) append(&dispatcher->ready, take(&fiber->joiners));
}

/* Takes over the fiber that an upcall interrupted, if there was one. */
static sos_fiber_t *interrupted(sos_dispatcher_t *dispatcher) {
  sos_fiber_t *fiber = dispatcher->current;
  dispatcher->current = NULL;
  if (!fiber) return NULL;
  fiber->interrupted = true;
  copy_words(fiber->registers.words, dispatcher->shared.enabled_area.words,
             sizeof fiber->registers / 8);
  return fiber;
}

/* Has the fiber's courier make the call in its `message`. */
static int send_out(sos_dispatcher_t *dispatcher, sos_fiber_t *fiber, sos_cap_t target) {
  if (!fiber->courier) {
    fiber->courier = TRY(sos_kit_make(dispatcher->thread.kit, SOS_UNTYPED_RETYPE_TYPE_COURIER));
    copy_message(sos_buffer(), &fiber->message);
  }
  TRY(sos_call_async(target, fiber->courier));
  fiber->next = dispatcher->calling;
  dispatcher->calling = fiber;
  return 0;
}

/* The answer to the fiber's call is in the buffer. */
static void come_back(sos_dispatcher_t *dispatcher, sos_fiber_t *fiber) {
  bool paging = fiber->paging;
  fiber->paging = false;
  if (paging && sos_buffer()->label == SOS_LABEL_FAILURE) return end(dispatcher, fiber, -EFAULT);
  copy_message(&fiber->message, sos_buffer());
  prepend(&dispatcher->ready, fiber);
}

__attribute__((used)) static void on_run(sos_dispatcher_t *dispatcher) {
  sos_fiber_t *fiber = interrupted(dispatcher);
  if (fiber) append(&dispatcher->ready, fiber);
  schedule(dispatcher);
}

__attribute__((used)) static void on_page_fault(sos_dispatcher_t *dispatcher, uint64_t address,
                                                uint64_t syndrome) {
  sos_fiber_t *fiber = interrupted(dispatcher);
  fiber->paging = true;
  fiber->address = address;
  fiber->syndrome = syndrome;
  sos_pager_faults_page_in_request_t request = {address, SOS_PAGER_FAULTS_PAGE_IN_ACCESS_READ};
  if (syndrome >> CLASS_SHIFT == INSTRUCTION_ABORT) {
    request.access = SOS_PAGER_FAULTS_PAGE_IN_ACCESS_EXECUTE;
  } else if (syndrome & WRITE_BIT) request.access = SOS_PAGER_FAULTS_PAGE_IN_ACCESS_WRITE;
  sos_pager_faults_page_in_put_request(&request);
  copy_message(&fiber->message, sos_buffer());
  if (send_out(dispatcher, fiber, dispatcher->options.pager) < 0) {
    /* With no memory for a courier, all the fibers wait. */
    copy_message(sos_buffer(), &fiber->message);
    sos_call(dispatcher->options.pager);
    come_back(dispatcher, fiber);
  }
  schedule(dispatcher);
}

__attribute__((used)) static void on_trap(sos_dispatcher_t *dispatcher, uint64_t address,
                                          uint64_t syndrome) {
  sos_fiber_t *fiber = dispatcher->current;
  if (!fiber) {
    /* It is the handler's or the library's, and happens again for the fault handler to see. */
    dispatcher->shared.trap = dispatcher->shared.run = dispatcher->shared.message = NULL;
    restore(dispatcher, &dispatcher->shared.trap_area);
  }
  fiber->address = address;
  fiber->syndrome = syndrome;
  end(dispatcher, fiber, -EFAULT);
  schedule(dispatcher);
}

__attribute__((used)) static void on_message(sos_dispatcher_t *dispatcher) {
  sos_fiber_t *fiber = interrupted(dispatcher), **link = &dispatcher->calling;
  if (fiber) prepend(&dispatcher->ready, fiber);
  sos_buffer_t *buffer = sos_buffer();
  uint32_t delivery = buffer->delivery;
  if (delivery == SOS_DELIVERY_COMPLETION) {
    while (*link && (*link)->courier != buffer->subject) link = &(*link)->next;
    if ((fiber = *link)) {
      *link = fiber->next;
      come_back(dispatcher, fiber);
    }
  } else if (delivery == SOS_DELIVERY_ANSWER) {
    /* The receive failed. If the endpoint is gone, answers must still be heard. */
    if ((int)buffer->words[0] != -EAGAIN) dispatcher->shared.source = dispatcher->notification;
  } else if (delivery <= SOS_DELIVERY_SIGNAL && dispatcher->options.handle) {
    dispatcher->options.handle(buffer, dispatcher->options.data);
    if (delivery == SOS_DELIVERY_CALL && sos_reply(dispatcher->thread.reply) < 0) {
      sos_put_failure(EPROTO);
      sos_reply(dispatcher->thread.reply);
    }
  }
  schedule(dispatcher);
}

static int set_dispatcher(sos_dispatcher_t *dispatcher, void *address) {
  sos_thread_set_dispatcher_request_t request = {(uintptr_t)address};
  return sos_thread_set_dispatcher(dispatcher->thread.cap, &request, NULL);
}

static void dispatch(void *argument) {
  sos_dispatcher_t *dispatcher = argument;
  sos_fiber_leave(dispatcher, &dispatcher->home, schedule);
  set_dispatcher(dispatcher, NULL);
}

int sos_dispatcher_create(sos_dispatcher_t *dispatcher, sos_kit_t *kit,
                          sos_dispatcher_options_t options) {
  if ((options.endpoint && !options.handle) || options.thread.passive) return -EINVAL;
  __builtin_memset(dispatcher, 0, offsetof(sos_dispatcher_t, thread));
  if (!options.pager) options.pager = kit->caps.call_table;
  dispatcher->options = options;
  TRY(sos_thread_create(&dispatcher->thread, kit, options.thread));
  dispatcher->notification = TRY(sos_kit_make(kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION));
  sos_thread_bind_notification_request_t binding = {dispatcher->notification};
  TRY(sos_thread_bind_notification(dispatcher->thread.cap, &binding, NULL));

  dispatcher->shared.disabled = 1;
  dispatcher->shared.critical_start = sos_fiber_restore;
  dispatcher->shared.critical_end = sos_fiber_restored;
  dispatcher->shared.run = sos_upcall_run;
  dispatcher->shared.page_fault = options.blocking_faults ? NULL : sos_upcall_page_fault;
  dispatcher->shared.trap = sos_upcall_trap;
  dispatcher->shared.message = sos_upcall_message;
  dispatcher->shared.source = options.endpoint ? options.endpoint : dispatcher->notification;
  dispatcher->shared.reply = dispatcher->thread.reply;
  return set_dispatcher(dispatcher, &dispatcher->shared);
}

int sos_dispatcher_start(sos_dispatcher_t *dispatcher) {
  return sos_thread_start(&dispatcher->thread, dispatch, dispatcher);
}

static void begin_fiber(void) {
  sos_dispatcher_t *dispatcher = self();
  sos_fiber_t *fiber = dispatcher->current;
  dispatcher->shared.disabled = 1;
  sos_fibers_release();
  fiber->entry(fiber->argument);
  sos_fibers_hold();
  end(dispatcher, fiber, 0);
  park(dispatcher);
}

void sos_fiber_start(sos_fiber_t *fiber, sos_dispatcher_t *dispatcher, void (*entry)(void *),
                     void *argument) {
  __builtin_memset(fiber, 0, offsetof(sos_fiber_t, message));
  fiber->entry = entry;
  fiber->argument = argument;
  fiber->registers.words[KEPT_RETURN] = (uintptr_t)begin_fiber;
  fiber->registers.words[KEPT_STACK] = (uintptr_t)(fiber->stack + sizeof fiber->stack);
  bool inside = self() == dispatcher;
  if (inside) sos_fibers_hold();
  dispatcher->fibers++;
  append(&dispatcher->ready, fiber);
  if (inside) sos_fibers_release();
}

void sos_fibers_hold(void) {
  self()->shared.disabled++;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

void sos_fibers_release(void) {
  sos_dispatcher_t *dispatcher = self();
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  if (--dispatcher->shared.disabled > 0 || !dispatcher->shared.pending) return;
  dispatcher->shared.pending = 0;
  sos_preemption_point();
}

sos_fiber_t *sos_fiber_self(void) { return self()->current; }

void sos_fiber_yield_to(sos_cap_t thread) {
  sos_dispatcher_t *dispatcher = self();
  sos_fibers_hold();
  dispatcher->yield_to = thread;
  append(&dispatcher->ready, dispatcher->current);
  park(dispatcher);
  sos_fibers_release();
}

void sos_fiber_yield(void) { sos_fiber_yield_to(SOS_NO_CAP); }

static void wait_in(sos_fiber_queue_t *queue) {
  append(queue, self()->current);
  park(self());
}

int sos_fiber_join(sos_fiber_t *fiber) {
  if (fiber == sos_fiber_self()) return -EDEADLK;
  sos_fibers_hold();
  if (!fiber->ended) wait_in(&fiber->joiners);
  sos_fibers_release();
  return fiber->status;
}

int sos_fiber_call(sos_cap_t target) {
  sos_dispatcher_t *dispatcher = self();
  sos_fiber_t *fiber = dispatcher->current;
  sos_buffer_t *buffer = sos_buffer();
  if (!fiber || dispatcher->shared.disabled == 0) return -EPERM;
  if (buffer->length > SOS_MAX_WORDS) return -EMSGSIZE;
  copy_message(&fiber->message, buffer);
  TRY(send_out(dispatcher, fiber, target));
  park(dispatcher);
  copy_message(buffer, &fiber->message);
  return buffer->label == SOS_LABEL_FAILURE ? (int)buffer->words[0] : 0;
}

int sos_fiber_sleep_until(uint64_t time) {
  sos_fibers_hold();
  sos_timer_sleep_until_put_request(&(sos_timer_sleep_until_request_t){time});
  int result = sos_fiber_call(self()->thread.kit->caps.timer);
  sos_fibers_release();
  return result;
}

void sos_fiber_wait(sos_fiber_semaphore_t *semaphore) {
  sos_fibers_hold();
  if (semaphore->value > 0) semaphore->value--;
  else wait_in(&semaphore->waiters);
  sos_fibers_release();
}

void sos_fiber_post(sos_fiber_semaphore_t *semaphore) {
  sos_fibers_hold();
  if (semaphore->waiters.first) append(&self()->ready, take(&semaphore->waiters));
  else semaphore->value++;
  sos_fibers_release();
}
