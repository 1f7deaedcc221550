/* A client on each core, and either one passive AES server for all of them or one for each.
 * The servers' output is either apart, or interleaved in the same cache lines. */

#include "support/cipher.h"
#include "support/lab.h"

#define BLOCKS 32

/* Set by the host. */
uint64_t clients, servers, interleaved, duration;
uint64_t bytes;

static struct server {
  sos_cap_t endpoint, reply;
  uint8x16_t *output;
} all[SOS_MAX_CORES];

static uint8x16_t outputs[SOS_MAX_CORES * BLOCKS] __attribute__((aligned(64)));

static void encrypt(sos_buffer_t *buffer, void *data) {
  (void)buffer;
  struct server *server = data;
  uint8x16_t chain = vdupq_n_u8(0);
  for (unsigned block = 0; block < BLOCKS; block++) {
    server->output[interleaved ? block * SOS_MAX_CORES : block] = chain = encrypt_block(chain);
  }
  work_run_put_reply(NULL);
}

static void serve(void *data) {
  struct server *server = data;
  sos_serve(server->endpoint, server->reply, encrypt, server);
}

static uint64_t finished;

static void ask(void *data) {
  for (struct server *server = data;; __atomic_fetch_add(&finished, 1, __ATOMIC_RELAXED)) {
    MUST(work_run(server->endpoint, NULL, NULL));
  }
}

void run(void) {
  expand_key();
  for (unsigned at = 0; at < servers; at++) {
    all[at].output = &outputs[interleaved ? at : at * BLOCKS];
    all[at].endpoint = MUST(sos_kit_endpoint(&lab_kit, WORK_PROTOCOL));
    all[at].reply = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_REPLY));
    lab_thread(serve, &all[at], (sos_thread_options_t){.priority = 20, .passive = true});
  }
  for (unsigned core = 0; core < clients; core++) {
    lab_thread(ask, &all[core % servers],
               (sos_thread_options_t){.priority = 10, .terms.core = core});
  }
  lab_sleep(30 * SOS_MICROSECOND);
  uint64_t before = finished;
  lab_sleep(duration);
  bytes = (finished - before) * BLOCKS * sizeof *outputs;
}
