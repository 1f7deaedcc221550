/* The time that a message takes from core 1 to core 2, polled or with an interrupt. */

#include "support/lab.h"
#include <sos/channel.h>

/* Set by the host. */
uint64_t polled, crowded, slice, gap, messages;
uint64_t total, worst, in_order = 1, rival_time, elapsed;

static sos_channel_t channel;
static sos_cap_t notification;
static sos_thread_t *rival;

static void send(void *unused) {
  (void)unused;
  for (uint64_t number = 0; number < messages; number++) {
    lab_work(gap / 2 + lab_random(gap));
    MUST(sos_channel_send(&channel, &(sos_note_t){{number, sos_now()}}, notification));
  }
}

static void receive(void *unused) {
  (void)unused;
  for (uint64_t number = 0; number < messages; number++) {
    sos_note_t note;
    MUST(sos_channel_receive(&channel, &note, notification));
    /* A core's clock may be up to a quantum behind another's. */
    int64_t latency = sos_now() - note.words[1];
    if (latency < 0) latency = 0;
    in_order &= note.words[0] == number;
    total += latency;
    if ((uint64_t)latency > worst) worst = latency;
  }
}

void run(void) {
  uint64_t start = sos_now();
  if (!polled) notification = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_NOTIFICATION));
  sos_thread_options_t options = {.priority = 10, .terms = {.budget = slice, .core = 2}};
  if (crowded) rival = lab_thread(act_spin, (void *)lab_scripts, options);
  /* One that polls must not be above its rival, which would then never run. */
  options.priority += !polled;
  options.name = "receiver";
  sos_thread_t *receiver = lab_thread(receive, NULL, options);
  lab_thread(send, NULL, (sos_thread_options_t){.priority = 10, .name = "sender", .terms.core = 1});
  MUST(sos_thread_join(receiver));
  elapsed = sos_now() - start;
  sos_context_status_reply_t status = {0};
  if (crowded) MUST(sos_context_status(rival->context->cap, NULL, &status));
  rival_time = status.total;
}
