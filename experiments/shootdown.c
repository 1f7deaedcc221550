/* Readers on other cores spin on a page that core 0 unmaps, again and again. */

#include "support/lab.h"

#define PAGE 0x200000000ul

/* Set by the host. */
uint64_t readers, rounds;
/* Reads that succeeded, and those of them that began after the unmap had returned. */
uint64_t reads, stale_reads, faults, unmap_time;

static volatile bool gone;

static void read_page(void *unused) {
  (void)unused;
  for (;; __atomic_fetch_add(&reads, 1, __ATOMIC_RELAXED)) {
    /* A read that faults finishes only once the page is back, so it is not counted. */
    bool was_gone = gone;
    *(volatile uint64_t *)PAGE;
    if (was_gone && gone) __atomic_fetch_add(&stale_reads, 1, __ATOMIC_RELAXED);
  }
}

void run(void) {
  sos_cap_t frames = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_FRAMES));
  sos_cap_t handler = MUST(sos_kit_endpoint(&lab_kit, SOS_PAGER_FAULTS_PROTOCOL));
  sos_thread_t *threads[SOS_MAX_CORES];
  lab_map(PAGE, frames);
  for (unsigned at = 0; at < readers; at++) {
    threads[at] = lab_thread(read_page, NULL, (sos_thread_options_t){10, .terms.core = at + 1});
    sos_thread_configure_request_t setup = {.fault_handler = {true, handler}};
    MUST(sos_thread_configure(threads[at]->cap, &setup, NULL));
  }
  for (uint64_t round = 0; round < rounds; round++) {
    lab_work(5 * SOS_MICROSECOND + lab_random(3 * SOS_MICROSECOND));
    uint64_t start = sos_now();
    MUST(sos_address_space_unmap(lab_kit.caps.address_space,
                                 &(sos_address_space_unmap_request_t){PAGE, 1}, NULL));
    gone = true;
    unmap_time += sos_now() - start;
    lab_work(5 * SOS_MICROSECOND);
    for (unsigned at = 0; at < readers; at++) {
      faults += sos_try_receive(handler, threads[at]->reply) == 0;
    }
    gone = false;
    lab_map(PAGE, frames);
    for (unsigned at = 0; at < readers; at++) {
      sos_begin(SOS_LABEL_PLAIN);
      MUST(sos_reply(threads[at]->reply));
    }
  }
}
