/* What generated headers are built from. Each record has one function that both writes its fields
 * to a message and reads them back, so the two directions cannot disagree.
 *
 * As in TypeScript, the codec refuses only what does not fit. Ranges are the kernel's to check. */
#pragma once

#include <errno.h>
#include <sos/ipc.h>
#include <stdbool.h>

/* Memory that a call lends to the server. */
typedef struct {
  const void *address;
  size_t length;
} sos_lease_t;

typedef struct {
  sos_buffer_t *buffer;
  size_t cursor; /* In words. */
  bool writing;
  int result;
} sos_codec_t;

SOS_INLINE sos_codec_t sos_codec(bool writing) {
  sos_codec_t codec = {sos_buffer(), 0, writing, 0};
  return codec;
}

/* Steps over `size` bytes, padded to whole words, and returns them; or NULL past the end. */
SOS_INLINE void *sos_code_step(sos_codec_t *codec, size_t size) {
  size_t words = (size + 7) / 8;
  uint64_t *first = codec->buffer->words + codec->cursor;
  if (codec->cursor + words > (codec->writing ? SOS_MAX_WORDS : codec->buffer->length)) {
    codec->result = codec->writing ? -EMSGSIZE : -EINVAL;
  }
  if (codec->result != 0) return NULL;
  codec->cursor += words;
  if (codec->writing && words > 0) first[words - 1] = 0;
  return first;
}

SOS_INLINE void sos_code_bytes(sos_codec_t *codec, void *data, size_t size) {
  void *place = sos_code_step(codec, size);
  if (place) __builtin_memcpy(codec->writing ? place : data, codec->writing ? data : place, size);
}

/* Any integer, pointer or bool, as one word. */
#define SOS_CODE_WORD(codec, field) \
  do { \
    uint64_t word_ = (codec)->writing ? (uint64_t)(field) : 0; \
    sos_code_bytes(codec, &word_, 8); \
    if (!(codec)->writing) (field) = (__typeof__(field))word_; \
  } while (0)

/* Returns how many items follow, which is none once anything has failed. */
SOS_INLINE size_t sos_code_count(sos_codec_t *codec, size_t *count, size_t max) {
  SOS_CODE_WORD(codec, *count);
  if (*count > max) codec->result = -EMSGSIZE;
  return codec->result == 0 ? *count : 0;
}

/* `text` has room for `max` bytes and a zero. */
SOS_INLINE void sos_code_string(sos_codec_t *codec, char *text, size_t max) {
  size_t length = 0;
  while (codec->writing && length <= max && text[length] != 0) length++;
  length = sos_code_count(codec, &length, max);
  sos_code_bytes(codec, text, length);
  if (!codec->writing) text[length] = 0;
}

/* The rest of the message, which has no count before it. */
SOS_INLINE void sos_code_tail(sos_codec_t *codec, void *data, size_t *length, size_t max) {
  if (!codec->writing) *length = (codec->buffer->length - codec->cursor) * 8;
  if (*length > max) codec->result = -EMSGSIZE;
  else sos_code_bytes(codec, data, *length);
}

#define SOS_NO_FIELDS(method, record) \
  typedef struct { char unused; } method##_##record##_t; \
  SOS_INLINE void method##_code_##record(sos_codec_t *codec, method##_##record##_t *value) { \
    (void)codec, (void)value; \
  }

/* Defines put_RECORD, which makes the buffer that message, and get_RECORD, which reads it. A
 * record with no fields may be NULL, and so may one that the reader does not want. */
#define SOS_RECORD(method, record, message_label) \
  SOS_INLINE int method##_put_##record(const method##_##record##_t *value) { \
    static method##_##record##_t zeros; \
    sos_codec_t codec = sos_codec(true); \
    method##_code_##record(&codec, (method##_##record##_t *)(value ? value : &zeros)); \
    codec.buffer->label = message_label; \
    codec.buffer->length = (uint32_t)codec.cursor; \
    return codec.result; \
  } \
  SOS_INLINE int method##_get_##record(method##_##record##_t *value) { \
    sos_codec_t codec = sos_codec(false); \
    if (value) method##_code_##record(&codec, value); \
    return codec.result; \
  }

/* Defines the client's stub, and the four functions that it and a server are made of. */
#define SOS_METHOD(method, label) \
  SOS_RECORD(method, request, label) \
  SOS_RECORD(method, reply, SOS_LABEL_PLAIN) \
  SOS_INLINE int method(sos_cap_t target, const method##_request_t *request, \
                        method##_reply_t *reply) { \
    int result = method##_put_request(request); \
    if (result == 0) result = sos_call(target); \
    if (result == 0) return method##_get_reply(reply); \
    /* Spares a caller that tests for < 0 a false warning that `reply` is not initialised. */ \
    __asm__("" : "+g"(reply) : : "memory"); \
    return result; \
  }
