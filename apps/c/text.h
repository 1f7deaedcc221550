/* Text in and out for the examples, which go without the C library to stay a few pages long. */
#pragma once

#include <sos.h>

enum { OUTPUT = 1, ERRORS = 2 };

static inline void print(int file, const char *text) {
  sos_write(file, text, __builtin_strlen(text));
}

/* Writes `format` at once, with each % replaced by the next of `numbers`. */
static inline void print_numbers(int file, const char *format, const uint64_t *numbers) {
  char line[256], *end = line;
  for (; *format; format++) {
    if (*format != '%') {
      *end++ = *format;
      continue;
    }
    uint64_t number = *numbers++, unit = 1;
    while (number / unit >= 10) unit *= 10;
    for (; unit > 0; unit /= 10) *end++ = '0' + number / unit % 10;
  }
  sos_write(file, line, end - line);
}

#define PRINT(file, format, ...) print_numbers(file, format, (const uint64_t[]){__VA_ARGS__})

/* A count of bytes such as 4096, 64K, 16M or 1G; or 0 if `text` is not one. */
static inline uint64_t parse_size(const char *text) {
  const uint64_t most = 1ull << 48;
  uint64_t size = 0;
  while (*text >= '0' && *text <= '9' && size < most) size = size * 10 + (*text++ - '0');
  char unit = *text | ('a' - 'A');
  int shift = unit == 'k' ? 10 : unit == 'm' ? 20 : unit == 'g' ? 30 : 0;
  return text[shift != 0] == 0 && size < most >> shift ? size << shift : 0;
}
