/* The few seL4 calls with which course programs send a system call by hand. */
#pragma once

#include <sos/ipc.h>

typedef unsigned long seL4_Word;
typedef seL4_Word seL4_CPtr;
typedef struct {
  uint32_t length, label;
} seL4_MessageInfo_t;

#define seL4_MsgMaxLength SOS_MAX_WORDS
#define seL4_PageBits 12

/* Capabilities travel as fields of a protocol here, so the two counts of them are not used. */
SOS_INLINE seL4_MessageInfo_t seL4_MessageInfo_new(seL4_Word label, seL4_Word unwrapped,
                                                   seL4_Word extra, seL4_Word length) {
  seL4_MessageInfo_t info;
  (void)unwrapped, (void)extra;
  info.length = (uint32_t)length;
  info.label = (uint32_t)label;
  return info;
}

SOS_INLINE seL4_Word seL4_MessageInfo_get_length(seL4_MessageInfo_t info) { return info.length; }
SOS_INLINE seL4_Word seL4_MessageInfo_get_label(seL4_MessageInfo_t info) { return info.label; }
SOS_INLINE seL4_Word seL4_GetMR(int index) { return sos_buffer()->words[index]; }
SOS_INLINE void seL4_SetMR(int index, seL4_Word value) { sos_buffer()->words[index] = value; }

SOS_INLINE seL4_MessageInfo_t seL4_Call(seL4_CPtr target, seL4_MessageInfo_t info) {
  sos_buffer_t *buffer = sos_buffer();
  buffer->length = info.length;
  buffer->label = info.label;
  sos_call((sos_cap_t)target);
  return seL4_MessageInfo_new(buffer->label, 0, 0, buffer->length);
}

SOS_INLINE void seL4_Yield(void) { sos_yield(); }

SOS_INLINE void seL4_DebugPutChar(char character) {
  sos_linux(SOS_LINUX_WRITE, 1, (long)&character, 1);
}
