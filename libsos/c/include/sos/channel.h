/* A one-way channel between two threads, usually on two cores, in a page that they share.
 *
 * A message fills one cache line, whose last word is written last and says that it is there. So a
 * receiver that polls never enters the kernel, and nor does its sender. A receiver that passes a
 * notification sleeps on it instead, and then the sender must pass that notification too. */
#pragma once

#include <errno.h>
#include <sos/ipc.h>
#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_CACHE_LINE 64
#define SOS_CHANNEL_WORDS 7
#define SOS_CHANNEL_SLOTS 62

typedef struct {
  uint64_t words[SOS_CHANNEL_WORDS];
} sos_note_t;

/* All zeros is an empty channel. It holds no pointers, and each line has one writer. */
typedef struct {
  struct {
    sos_note_t note;
    uint64_t number; /* Of the message, from 1. */
  } slots[SOS_CHANNEL_SLOTS] __attribute__((aligned(SOS_CACHE_LINE)));
  /* The sender's. */
  uint64_t sent __attribute__((aligned(SOS_CACHE_LINE)));
  uint64_t seen_received;
  /* The receiver's. */
  uint64_t received __attribute__((aligned(SOS_CACHE_LINE)));
  uint64_t asleep_for;
} sos_channel_t;

/* -EAGAIN if the channel is full. It signals `notification` only if the receiver is asleep. */
int sos_channel_try_send(sos_channel_t *channel, const sos_note_t *note, sos_cap_t notification);
/* Spins while the channel is full. */
int sos_channel_send(sos_channel_t *channel, const sos_note_t *note, sos_cap_t notification);
/* False if the channel is empty. */
bool sos_channel_poll(sos_channel_t *channel, sos_note_t *note);
/* Sleeps on `notification` or, with SOS_NO_CAP, spins. */
int sos_channel_receive(sos_channel_t *channel, sos_note_t *note, sos_cap_t notification);

#ifdef __cplusplus
}
#endif
