/* AES-256, by the processor's cryptographic instructions. */
#pragma once

#include <arm_neon.h>

#define ROUNDS 14

/* Set by the host. */
uint64_t key[4];
static uint32_t schedule[4 * (ROUNDS + 1)];

static uint32_t substitute(uint32_t word) {
  /* With four equal columns, shifting the rows changes nothing. */
  uint8x16_t state = vaeseq_u8(vreinterpretq_u8_u32(vdupq_n_u32(word)), vdupq_n_u8(0));
  return vgetq_lane_u32(vreinterpretq_u32_u8(state), 0);
}

static void expand_key(void) {
  __builtin_memcpy(schedule, key, sizeof key);
  for (unsigned at = 8; at < 4 * (ROUNDS + 1); at++) {
    uint32_t word = schedule[at - 1];
    if (at % 8 == 0) word = substitute(word >> 8 | word << 24) ^ 1 << (at / 8 - 1);
    if (at % 8 == 4) word = substitute(word);
    schedule[at] = schedule[at - 8] ^ word;
  }
}

static uint8x16_t round_key(unsigned round) { return vld1q_u8((uint8_t *)&schedule[4 * round]); }

static uint8x16_t encrypt_block(uint8x16_t state) {
  for (unsigned round = 0; round < ROUNDS - 1; round++) {
    state = vaesmcq_u8(vaeseq_u8(state, round_key(round)));
  }
  return vaeseq_u8(state, round_key(ROUNDS - 1)) ^ round_key(ROUNDS);
}
