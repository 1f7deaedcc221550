/* What a -nostdlib program has in place of the C library: an entry point, one thread's IPC buffer,
 * and the functions that the compiler may call by itself. */

#include "internal.h"

#define WEAK __attribute__((weak))

WEAK char **environ;

int main(int argc, char **argv, char **envp);

/* The stack holds argc, then the arguments and the environment, each ending in NULL. */
__attribute__((used)) static void start(long *stack) {
  int argc = stack[0];
  char **argv = (char **)(stack + 1);
  environ = argv + argc + 1;
  sos_linux(SOS_LINUX_EXIT_GROUP, main(argc, argv, environ), 0, 0);
}

__asm__(".section .text._start, \"ax\"\n"
        ".weak _start\n"
        ".type _start, %function\n"
        "_start: mov x29, #0\n"
        "  mov x30, #0\n"
        "  mov x0, sp\n"
        "  b start\n"
        ".size _start, . - _start\n"
        ".text");

sos_buffer_t *sos_buffer(void) {
  static sos_buffer_t spare __attribute__((aligned(BUFFER_ALIGNMENT)));
  static sos_buffer_t *buffer;
  if (assigned_buffer()) return assigned_buffer();
  return buffer ? buffer : (buffer = find_buffer(&spare));
}

WEAK void *memmove(void *to, const void *from, size_t size) {
  char *target = to;
  const char *source = from;
  if (target < source) while (size--) *target++ = *source++;
  else while (size--) target[size] = source[size];
  return to;
}

WEAK void *memcpy(void *to, const void *from, size_t size) { return memmove(to, from, size); }

WEAK void *memset(void *to, int byte, size_t size) {
  typedef uint64_t __attribute__((aligned(1), may_alias)) word;
  uint64_t pattern = (uint8_t)byte * 0x0101010101010101ul;
  while (size >= 8) *(word *)((char *)to + (size -= 8)) = pattern;
  while (size--) ((char *)to)[size] = byte;
  return to;
}

WEAK int memcmp(const void *left, const void *right, size_t size) {
  const unsigned char *a = left, *b = right;
  for (; size > 0; size--, a++, b++) {
    if (*a != *b) return *a - *b;
  }
  return 0;
}

WEAK size_t strlen(const char *text) {
  size_t length = 0;
  while (text[length]) length++;
  return length;
}
