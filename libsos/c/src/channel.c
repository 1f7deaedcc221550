/* Channels: <sos/channel.h>. */

#include "internal.h"
#include <sos/channel.h>

_Static_assert(sizeof(sos_channel_t) == SOS_PAGE_SIZE, "a channel fills a page");

int sos_channel_try_send(sos_channel_t *channel, const sos_note_t *note, sos_cap_t notification) {
  if (channel->sent - channel->seen_received == SOS_CHANNEL_SLOTS) {
    channel->seen_received = __atomic_load_n(&channel->received, __ATOMIC_ACQUIRE);
    if (channel->sent - channel->seen_received == SOS_CHANNEL_SLOTS) return -EAGAIN;
  }
  size_t slot = channel->sent++ % SOS_CHANNEL_SLOTS;
  channel->slots[slot].note = *note;
  /* The receiver stores and loads these two in the other order, so one of them sees the other. */
  __atomic_store_n(&channel->slots[slot].number, channel->sent, __ATOMIC_SEQ_CST);
  if (!notification || __atomic_load_n(&channel->asleep_for, __ATOMIC_SEQ_CST) != channel->sent) {
    return 0;
  }
  return sos_signal(notification);
}

int sos_channel_send(sos_channel_t *channel, const sos_note_t *note, sos_cap_t notification) {
  int result;
  while ((result = sos_channel_try_send(channel, note, notification)) == -EAGAIN) continue;
  return result;
}

bool sos_channel_poll(sos_channel_t *channel, sos_note_t *note) {
  uint64_t number = channel->received + 1, slot = channel->received % SOS_CHANNEL_SLOTS;
  if (__atomic_load_n(&channel->slots[slot].number, __ATOMIC_SEQ_CST) != number) return false;
  *note = channel->slots[slot].note;
  __atomic_store_n(&channel->received, number, __ATOMIC_RELEASE);
  return true;
}

int sos_channel_receive(sos_channel_t *channel, sos_note_t *note, sos_cap_t notification) {
  while (!sos_channel_poll(channel, note)) {
    if (!notification) continue;
    if (channel->asleep_for == channel->received + 1) TRY(sos_wait(notification, NULL));
    else __atomic_store_n(&channel->asleep_for, channel->received + 1, __ATOMIC_SEQ_CST);
  }
  return 0;
}
