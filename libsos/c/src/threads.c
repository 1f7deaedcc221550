/* Kits, contexts and threads: <sos/threads.h>. */

#include "internal.h"
#include <elf.h>
#include <sos/threads.h>

#define DEFAULT_TIME_SLICE (4 * SOS_MILLISECOND)
/* The C library keeps its record of a thread just below the thread control block. */
#define LIBRARY_RECORD_BYTES 2560
#define CONTROL_BLOCK_BYTES 16
#define SMALLEST_STACK 2048
#define MAX_NAME 64

sos_authority_t sos_given_authority;

extern const Elf64_Ehdr __ehdr_start;
extern void __ctype_init(void) __attribute__((weak));

static int retype(sos_cap_t memory, unsigned type, size_t size) {
  sos_untyped_retype_reply_t made;
  TRY(sos_untyped_retype(memory, &(sos_untyped_retype_request_t){type, {size > 0, size}}, &made));
  return made.cap;
}

int sos_kit_open(sos_kit_t *kit, size_t pages) {
  *kit = (sos_kit_t){.caps = sos_given_authority};
  if (pages == 0) return -EINVAL;
  if (kit->caps.memory) {
    kit->caps.memory = TRY(retype(kit->caps.memory, SOS_UNTYPED_RETYPE_TYPE_UNTYPED, pages));
    return 0;
  }
  sos_process_kernel_untyped_reply_t memory;
  sos_process_kernel_objects_reply_t own;
  TRY(sos_process_kernel_untyped(SOS_SYSTEM_CALLS, &(sos_process_kernel_untyped_request_t){pages},
                                 &memory));
  TRY(sos_process_kernel_objects(SOS_SYSTEM_CALLS, NULL, &own));
  kit->caps = (sos_authority_t){memory.cap,     own.authority,    own.cspace, own.address_space,
                                own.call_table, SOS_SYSTEM_CALLS, {0}};
  return 0;
}

int sos_kit_close(sos_kit_t *kit) {
  kit->contexts = NULL;
  return sos_destroy(kit->caps.memory);
}

int sos_kit_make(sos_kit_t *kit, unsigned type) { return retype(kit->caps.memory, type, 0); }

int sos_kit_endpoint_from(sos_kit_t *kit, const char *json) {
  sos_untyped_retype_endpoint_request_t request = {{json, __builtin_strlen(json)}};
  sos_untyped_retype_endpoint_reply_t made;
  TRY(sos_untyped_retype_endpoint(kit->caps.memory, &request, &made));
  return made.cap;
}

int sos_badged(sos_cap_t source, uint64_t badge) {
  /* The request has room for the names of protocols, which is not worth clearing. */
  sos_cspace_mint_request_t request;
  request.source = source;
  request.slot.given = request.protocols.given = false;
  request.rights.given = request.badge.given = true;
  request.rights.value = SOS_RIGHTS_WRITE;
  request.badge.value = badge;
  sos_cspace_mint_reply_t minted;
  TRY(sos_cspace_mint(SOS_NO_CAP, &request, &minted));
  return minted.slot;
}

int sos_destroy(sos_cap_t object) {
  TRY(sos_cspace_revoke(SOS_NO_CAP, &(sos_cspace_revoke_request_t){object}, NULL));
  return sos_cspace_delete(SOS_NO_CAP, &(sos_cspace_delete_request_t){object}, NULL);
}

/* What the kernel's request and the process manager's have in common. */
#define SETUP(context, terms) \
  .context = context->cap, .budget = terms.budget, .period = terms.period, \
  .extra_refills = {terms.refills > 0, terms.refills - 1}, .badge = {true, context->cap}, \
  .parent = {terms.parent != NULL, terms.parent ? terms.parent->cap : SOS_NO_CAP}, \
  .scheduler = {terms.scheduler != SOS_NO_CAP, terms.scheduler}

int sos_context_configure(sos_context_t *context, sos_terms_t terms) {
  const sos_authority_t *caps = &context->kit->caps;
  if (caps->control[0] == SOS_NO_CAP) {
    sos_process_kernel_configure_context_request_t request = {SETUP(context, terms),
                                                              .core = {true, terms.core}};
    TRY(sos_process_kernel_configure_context(caps->call_table, &request, NULL));
  } else {
    if (terms.core >= SOS_MAX_CORES || caps->control[terms.core] == SOS_NO_CAP) return -EINVAL;
    sos_sched_control_configure_request_t request = {SETUP(context, terms)};
    TRY(sos_sched_control_configure(caps->control[terms.core], &request, NULL));
  }
  context->terms = terms;
  return 0;
}

int sos_context_set_budget(sos_context_t *context, uint64_t budget) {
  sos_terms_t terms = context->terms;
  terms.budget = budget;
  return sos_context_configure(context, terms);
}

int sos_context_create(sos_context_t *context, sos_kit_t *kit, sos_terms_t terms) {
  if (terms.budget == 0) terms.budget = terms.period ? terms.period : DEFAULT_TIME_SLICE;
  if (terms.period == 0) terms.period = terms.budget;
  sos_cap_t cap = TRY(sos_kit_make(kit, SOS_UNTYPED_RETYPE_TYPE_CONTEXT));
  *context = (sos_context_t){.cap = cap, .kit = kit, .next = kit->contexts};
  int result = sos_context_configure(context, terms);
  if (result == 0) kit->contexts = context;
  else sos_destroy(cap);
  return result;
}

int sos_context_destroy(sos_context_t *context) {
  sos_context_t **link = &context->kit->contexts;
  while (*link && *link != context) link = &(*link)->next;
  if (!*link) return -EINVAL;
  *link = context->next;
  return sos_destroy(context->cap);
}

static int configure_thread(sos_thread_t *thread, const sos_thread_options_t *options) {
  const sos_authority_t *caps = &thread->kit->caps;
  thread->cap = TRY(sos_kit_make(thread->kit, SOS_UNTYPED_RETYPE_TYPE_THREAD));
  thread->reply = TRY(sos_kit_make(thread->kit, SOS_UNTYPED_RETYPE_TYPE_REPLY));
  thread->ended = TRY(sos_kit_make(thread->kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION));
  sos_thread_configure_request_t setup = {
      .name = {true, ""},
      .cspace = {true, caps->cspace},
      .address_space = {true, caps->address_space},
      .call_table = {true, caps->call_table},
      .fault_handler = {true, caps->call_table},
      .ipc_buffer = {true, (uintptr_t)&thread->buffer},
  };
  for (size_t at = 0; options->name && options->name[at] && at < MAX_NAME; at++) {
    setup.name.value[at] = options->name[at];
  }
  TRY(sos_thread_configure(thread->cap, &setup, NULL));
  sos_thread_set_sched_params_request_t scheduling = {
      caps->authority,
      {true, options->priority},
      {true, options->max_priority},
      {!options->passive, thread->context->cap},
  };
  return sos_thread_set_sched_params(thread->cap, &scheduling, NULL);
}

int sos_thread_create(sos_thread_t *thread, sos_kit_t *kit, sos_thread_options_t options) {
  __builtin_memset(&thread->cap, 0,
                   offsetof(sos_thread_t, own_stack) - offsetof(sos_thread_t, cap));
  thread->kit = kit;
  thread->priority = options.priority;
  thread->passive = options.passive;
  thread->stack_size = options.stack ? options.stack_size : SOS_STACK_BYTES;
  thread->stack_end = (options.stack ? options.stack : thread->own_stack) + thread->stack_size;
  thread->context = options.context ? options.context : &thread->own_context;
  if (!options.context) TRY(sos_context_create(thread->context, kit, options.terms));
  int result = configure_thread(thread, &options);
  if (result == 0) {
    thread->context->owner = thread;
    return 0;
  }
  sos_cap_t made[] = {thread->cap, thread->reply, thread->ended};
  for (size_t index = 0; index < 3 && made[index]; index++) sos_destroy(made[index]);
  if (!options.context) sos_context_destroy(thread->context);
  return result;
}

void sos_thread_entry(void *argument, void (*entry)(void *), sos_cap_t self, sos_cap_t ended) {
  if (__ctype_init) __ctype_init();
  entry(argument);
  sos_signal(ended);
  for (;;) sos_thread_suspend(self, NULL, NULL);
}

static const Elf64_Phdr *local_storage(void) {
  static const Elf64_Phdr none = {.p_align = 1};
  const Elf64_Phdr *headers = (const void *)((const char *)&__ehdr_start + __ehdr_start.e_phoff);
  for (size_t index = 0; index < __ehdr_start.e_phnum; index++) {
    if (headers[index].p_type == PT_TLS) return &headers[index];
  }
  return &none;
}

/* Fills the top of the stack, and stores the thread pointer and the first stack pointer:
 *
 *   stack | the C library's record | control block | __thread variables */
static int lay_out(sos_thread_t *thread, uint64_t *block, uint64_t *top) {
  const Elf64_Phdr *locals = local_storage();
  const char *origin = __ehdr_start.e_type == ET_DYN ? (const char *)&__ehdr_start : NULL;
  size_t offset = locals->p_align > CONTROL_BLOCK_BYTES ? locals->p_align : CONTROL_BLOCK_BYTES;
  size_t record = __ctype_init ? LIBRARY_RECORD_BYTES : 0;
  if (locals->p_memsz + 2 * offset + record + SMALLEST_STACK > thread->stack_size) return -ENOMEM;
  *block = ((uintptr_t)thread->stack_end - locals->p_memsz - offset) & -offset;
  *top = *block - record;
  __builtin_memset((void *)*top, 0, record + offset + locals->p_memsz);
  __builtin_memcpy((char *)*block + offset, origin + locals->p_vaddr, locals->p_filesz);
  ((sos_buffer_t **)*block)[1] = &thread->buffer;
  return 0;
}

static int launch(sos_thread_t *thread) {
  enum { WORDS = SOS_REGISTER_IMAGE_SIZE / 8 };
  /* The request is a length and the image, which is written in place to keep a rollback short. */
  sos_buffer_t *request = sos_begin(SOS_THREAD_WRITE_REGISTERS);
  uint64_t *x = request->words + 1;
  for (size_t index = 0; index < WORDS; index++) x[index] = 0;
  request->words[0] = SOS_REGISTER_IMAGE_SIZE;
  request->length = 1 + WORDS;
  x[0] = (uintptr_t)thread->argument;
  x[1] = (uintptr_t)thread->entry;
  x[2] = thread->cap;
  x[3] = thread->ended;
  x[SOS_REGISTER_IMAGE_PC / 8] = (uintptr_t)sos_thread_entry;
  TRY(lay_out(thread, &x[SOS_REGISTER_IMAGE_TPIDR / 8], &x[SOS_REGISTER_IMAGE_SP / 8]));
  TRY(sos_call(thread->cap));
  /* If it is refused, the thread still has an earlier loan. */
  if (thread->passive) sos_thread_lend(thread, thread->context);
  return sos_thread_resume(thread->cap, NULL, NULL);
}

int sos_thread_start(sos_thread_t *thread, void (*entry)(void *), void *argument) {
  if (thread->entry) return -EBUSY;
  thread->entry = entry;
  thread->argument = argument;
  return launch(thread);
}

int sos_thread_restart(sos_thread_t *thread) {
  if (!thread->entry) return -EINVAL;
  TRY(sos_thread_reset(thread->cap, NULL, NULL));
  return launch(thread);
}

int sos_thread_set_priority(sos_thread_t *thread, unsigned priority) {
  if (priority == thread->priority) return 0;
  sos_thread_set_sched_params_request_t request = {.authority = thread->kit->caps.authority,
                                                   .priority = {true, priority}};
  TRY(sos_thread_set_sched_params(thread->cap, &request, NULL));
  thread->priority = priority;
  return 0;
}

int sos_thread_lend(sos_thread_t *thread, sos_context_t *context) {
  return sos_context_lend(context->cap, &(sos_context_lend_request_t){thread->cap}, NULL);
}

int sos_thread_join(sos_thread_t *thread) {
  TRY(sos_wait(thread->ended, NULL));
  return sos_signal(thread->ended);
}

int sos_thread_kill(sos_thread_t *thread) {
  if (thread->killed) return 0;
  thread->killed = true;
  thread->context->owner = NULL;
  TRY(sos_destroy(thread->cap));
  return sos_signal(thread->ended);
}

int sos_sleep_until(sos_kit_t *kit, uint64_t time) {
  return sos_timer_sleep_until(kit->caps.timer, &(sos_timer_sleep_until_request_t){time}, NULL);
}

int sos_serve(sos_cap_t endpoint, sos_cap_t reply, void (*handle)(sos_buffer_t *, void *),
              void *data) {
  sos_buffer_t *buffer = sos_buffer();
  for (int result = sos_receive(endpoint, reply);;) {
    if (result < 0 && buffer->delivery == SOS_DELIVERY_ANSWER) return result;
    uint32_t delivery = buffer->delivery;
    if (delivery == SOS_DELIVERY_CALL || delivery == SOS_DELIVERY_MESSAGE) handle(buffer, data);
    if (delivery != SOS_DELIVERY_CALL) {
      result = sos_receive(endpoint, reply);
    } else if ((result = sos_reply_receive(endpoint, reply)) < 0 &&
               buffer->delivery == SOS_DELIVERY_ANSWER) {
      /* The answer may have been refused, and then its caller still waits. */
      sos_put_failure(EPROTO);
      result = sos_reply_receive(endpoint, reply);
    }
  }
}
