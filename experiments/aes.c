/* A passive AES-256-CBC server with two clients. When a client's budget ends in the server, the
 * server is rolled back to its last checkpoint, and the client asks again. */

#include "support/cipher.h"
#include "support/lab.h"
#include <sos/timeouts.h>

#define BLOCKS_PER_CHECKPOINT 16
#define MAX_BLOCKS 4096

/* Set by the host. The data is all zeros but for the first byte of each block, which counts. */
uint64_t blocks, period, budgets[2], duration;
/* For each client: the blocks encrypted, requests finished and rolled back, and the last block. */
uint64_t progress[2], finished[2], rollbacks[2], last_block[2][2];

static uint8x16_t output[2][MAX_BLOCKS];
static sos_cap_t endpoint;

/* One checkpoint is whole while the other is written, and one store changes them over. */
static struct session {
  struct checkpoint {
    uint64_t done;
    uint8x16_t chain;
  } checkpoints[2];
  volatile unsigned whole;
} sessions[2];

static void encrypt(sos_buffer_t *buffer, void *unused) {
  (void)unused;
  uint64_t client = buffer->badge - 1;
  struct session *session = &sessions[client];
  for (struct checkpoint state = session->checkpoints[session->whole]; state.done < blocks;) {
    do {
      uint8x16_t plain = vsetq_lane_u8(state.done, vdupq_n_u8(0), 0);
      output[client][state.done] = state.chain = encrypt_block(plain ^ state.chain);
    } while (++state.done % BLOCKS_PER_CHECKPOINT != 0);
    session->checkpoints[!session->whole] = state;
    __atomic_signal_fence(__ATOMIC_RELEASE);
    session->whole ^= 1;
  }
  aes_encrypt_put_reply(NULL);
}

static void serve(void *reply) { sos_serve(endpoint, (uintptr_t)reply, encrypt, NULL); }

static void ask(void *argument) {
  uint64_t client = (uintptr_t)argument;
  sos_cap_t server = MUST(sos_badged(endpoint, client + 1));
  for (uint64_t release = sos_now();; release += period) {
    for (int result; (result = aes_encrypt(server, NULL, NULL)) != 0; rollbacks[client]++) {
      if (result != -ETIME) MUST(result);
    }
    __builtin_memcpy(last_block[client], &output[client][blocks - 1], 16);
    sessions[client] = (struct session){0};
    finished[client]++;
    /* It wants one request in each period, and no more. */
    if (sos_now() < release + period) MUST(sos_sleep_until(&lab_kit, release + period));
  }
}

void run(void) {
  static sos_timeouts_t handler;
  static const sos_policy_t policy = {.apply = sos_policy_rollback};
  expand_key();
  endpoint = MUST(sos_kit_endpoint(&lab_kit, AES_PROTOCOL));
  long reply = MUST(sos_kit_make(&lab_kit, SOS_UNTYPED_RETYPE_TYPE_REPLY));
  sos_thread_options_t passive = {.priority = 20, .passive = true};
  MUST(sos_timeouts_start(&handler, &lab_kit, 30));
  MUST(sos_timeouts_watch(&handler, lab_thread(serve, (void *)reply, passive), &policy));
  for (uintptr_t client = 0; client < 2; client++) {
    if (budgets[client] == 0) continue;
    sos_thread_options_t options = {.priority = 10,
                                    .terms = {.budget = budgets[client], .period = period}};
    lab_thread(ask, (void *)client, options);
  }
  lab_sleep(duration);
  for (unsigned client = 0; client < 2; client++) {
    struct session *session = &sessions[client];
    progress[client] = finished[client] * blocks + session->checkpoints[session->whole].done;
  }
}
