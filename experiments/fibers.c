/* One fiber touches pages that a slow pager must fetch, while its sibling works. */

#include "support/lab.h"
#include <sos/fibers.h>

#define REGION 0x200000000ul
#define PAGES 8
#define SAMPLES 80
#define STRETCH (2 * SOS_MICROSECOND)

/* Set by the host. */
uint64_t blocking, disk_time, think_time;
/* The sibling's work so far, at even intervals; the pages that were read; and when the last was. */
uint64_t progress[SAMPLES + 1], interval, pages_read, elapsed;

static volatile uint64_t worked;
static uint64_t start;
static sos_cap_t pager;

static void fetch_page(sos_buffer_t *buffer, void *unused) {
  (void)unused;
  /* A fault and a dispatcher's request both begin with the address. */
  uint64_t address = buffer->words[0];
  lab_sleep(disk_time);
  lab_map(address, MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_FRAMES)));
  sos_begin(SOS_LABEL_PLAIN);
}

static void serve_faults(void *unused) {
  sos_serve(pager, MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_REPLY)), fetch_page, unused);
}

static void touch_pages(void *unused) {
  (void)unused;
  for (uint64_t page = 0; page < PAGES; page++) {
    lab_work(think_time);
    pages_read += 1 + *(volatile uint64_t *)(REGION + page * SOS_PAGE_SIZE);
  }
  elapsed = sos_now() - start;
}

static void work(void *unused) {
  (void)unused;
  for (;; worked += STRETCH) lab_work(STRETCH);
}

void run(void) {
  static sos_dispatcher_t dispatcher;
  static sos_fiber_t fibers[2];
  pager = MUST(sos_kit_endpoint(&lab_kit, SOS_PAGER_FAULTS_PROTOCOL));
  lab_thread(serve_faults, NULL, (sos_thread_options_t){.priority = 20});
  sos_thread_options_t thread = {.priority = 10, .terms = {.budget = 2 * think_time, .core = 1}};
  MUST(sos_dispatcher_create(
      &dispatcher, &lab_kit,
      (sos_dispatcher_options_t){thread, .pager = pager, .blocking_faults = blocking}));
  MUST(sos_thread_configure(dispatcher.thread.cap,
                            &(sos_thread_configure_request_t){.fault_handler = {true, pager}},
                            NULL));
  sos_fiber_start(&fibers[0], &dispatcher, touch_pages, NULL);
  sos_fiber_start(&fibers[1], &dispatcher, work, NULL);
  start = sos_now();
  MUST(sos_dispatcher_start(&dispatcher));
  for (unsigned sample = 1; sample <= SAMPLES; sample++) {
    MUST(sos_sleep_until(&lab_kit, start + sample * interval));
    progress[sample] = worked;
  }
  MUST(sos_thread_kill(&dispatcher.thread));
}
