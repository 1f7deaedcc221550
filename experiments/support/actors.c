/* lab.h. */

#include "lab.h"

#define MAX_THREADS 64
/* The virtual timer's registers. */
enum { COMPARE_LOW = 0x30, COMPARE_HIGH = 0x34, CONTROL = 0x3c };

sos_kit_t lab_kit;
script_t lab_scripts[16];
struct {
  uint64_t registers, irq;
} lab_timer;

/* Threads start at functions that the director names. */
int main(void) { return 1; }

static uint64_t as_digits(unsigned value) {
  return value == 0 ? 0 : as_digits(value / 10) << 4 | value % 10;
}

long lab_must(long result, unsigned line) {
  if (result < 0) *(volatile char *)(0xbad0000000 | as_digits(line * 1000 - result)) = 0;
  return result;
}

/* Its context's period is the length of the nap. */
void lab_nap(void) { sos_yield(); }

void lab_work(uint64_t nanoseconds) {
  /* An instruction takes a nanosecond, and a turn of this loop has eight. */
  int64_t left = nanoseconds;
  __asm__ volatile("1: nop; nop; nop; nop; nop; nop; subs %0, %0, #8; b.gt 1b"
                   : "+r"(left)
                   :
                   : "cc");
}

void lab_sleep(uint64_t nanoseconds) { MUST(sos_sleep_until(&lab_kit, sos_now() + nanoseconds)); }

/* There is no such system call. mark.ts sees the kernel refuse it. */
void lab_mark(void) { sos_enter(999, 0, 0, 0); }

void lab_map(uint64_t address, sos_cap_t frames) {
  static sos_address_space_map_request_t request = {.pages.count = 1,
                                                    .rights = SOS_PAGE_READ | SOS_PAGE_WRITE};
  request.frames = frames;
  request.address = address & -SOS_PAGE_SIZE;
  for (sos_address_space_map_reply_t result = {0};;) {
    MUST(sos_address_space_map(lab_kit.caps.address_space, &request, &result));
    if (result.mapped > 0) return;
    sos_cap_t table = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_PAGE_TABLE));
    sos_address_space_install_table_request_t install = {table, address};
    MUST(sos_address_space_install_table(lab_kit.caps.address_space, &install, NULL));
  }
}

uint64_t lab_random(uint64_t limit) {
  static uint64_t state;
  state = state * 6364136223846793005 + 1442695040888963407;
  return (state >> 24) % limit;
}

sos_thread_t *lab_thread(void (*entry)(void *), void *argument, sos_thread_options_t options) {
  static sos_thread_t threads[MAX_THREADS];
  static unsigned count;
  unsigned index = __atomic_fetch_add(&count, 1, __ATOMIC_RELAXED);
  MUST(index < MAX_THREADS ? 0 : -ENOMEM);
  MUST(sos_thread_create(&threads[index], &lab_kit, options));
  MUST(sos_thread_start(&threads[index], entry, argument));
  return &threads[index];
}

static void write_timer(uint32_t offset, uint32_t value) {
  MUST(sos_registers_write(lab_timer.registers, &(sos_registers_write_request_t){offset, value},
                           NULL));
}

void lab_await_interrupt(uint64_t time) {
  static sos_cap_t notification;
  static uint32_t high;
  if (!notification) {
    notification = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION));
    write_timer(COMPARE_HIGH, high = UINT32_MAX >> 12);
    write_timer(CONTROL, 1);
    MUST(
        sos_irq_handler_bind(lab_timer.irq, &(sos_irq_handler_bind_request_t){notification}, NULL));
  }
  if (high != time >> 32) write_timer(COMPARE_HIGH, high = time >> 32);
  write_timer(COMPARE_LOW, time);
  do {
    MUST(sos_irq_handler_acknowledge(lab_timer.irq, NULL, NULL));
    MUST(sos_wait(notification, NULL));
  } while (sos_now() < time);
}

static void sleep_until(sos_cap_t timer, uint64_t time) {
  MUST(sos_timer_sleep_until(timer, &(sos_timer_sleep_until_request_t){time}, NULL));
}

void act_spin(void *argument) {
  for (script_t *script = argument;; script->count++) lab_work(script->cost);
}

void act_bursts(void *argument) {
  for (script_t *script = argument;;) {
    lab_work(lab_random(script->cost));
    sleep_until(script->target, sos_now() + lab_random(script->period));
  }
}

void act_periodic(void *argument) {
  script_t *script = argument;
  for (uint64_t release = script->start;; script->count++) {
    sleep_until(script->target, release);
    lab_work(script->cost);
    release += script->period;
    if (sos_now() <= release) continue;
    script->misses++;
    release = sos_now();
  }
}

void act_edf(void *argument) {
  script_t *script = argument;
  for (sos_edf_next_reply_t job; sos_edf_next(script->target, NULL, &job) == 0; script->count++) {
    lab_work(script->cost);
    script->misses += sos_now() > job.deadline;
  }
}

void act_client(void *argument) {
  for (script_t *script = argument;;) {
    if (work_run(script->target, &(work_run_request_t){script->cost}, NULL) == 0) script->count++;
    else script->misses++;
  }
}

static void serve_work(sos_buffer_t *buffer, void *unused) {
  (void)buffer, (void)unused;
  work_run_request_t request = {0};
  work_run_get_request(&request);
  lab_work(request.nanoseconds);
  work_run_put_reply(NULL);
}

void act_server(void *argument) {
  script_t *script = argument;
  /* The reply object is kept in the script, so that a restart finds it. */
  if (!script->start) script->start = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_REPLY));
  sos_serve(script->target, script->start, serve_work, NULL);
}
