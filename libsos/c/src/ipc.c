/* The parts of <sos/ipc.h> that are not inline. */

#include <sos/ipc.h>

extern char **environ;

/* What follows `prefix` in `text`, or NULL. */
static const char *after(const char *text, const char *prefix) {
  while (text && *prefix) text = *text == *prefix++ ? text + 1 : NULL;
  return text;
}

sos_cap_t sos_capability(const char *name) {
  for (char **entry = environ; entry && *entry; entry++) {
    const char *digit = after(after(after(*entry, "SOS_CAP_"), name), "=");
    if (!digit) continue;
    sos_cap_t slot = 0;
    while (*digit >= '0' && *digit <= '9') slot = slot * 10 + (*digit++ - '0');
    return slot;
  }
  return SOS_NO_CAP;
}

char *sos_failure_detail(char *text, size_t size) {
  const sos_buffer_t *buffer = sos_buffer();
  if (size == 0) return text;
  size_t length = buffer->label == SOS_LABEL_FAILURE && buffer->length > 2 ? buffer->words[1] : 0;
  if (length >= size) length = size - 1;
  __builtin_memcpy(text, &buffer->words[2], length);
  text[length] = 0;
  return text;
}
