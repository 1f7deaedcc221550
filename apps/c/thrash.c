/* thrash BYTES: writes every word of that much memory, then reads it all back. */

#include "text.h"
#include <sys/mman.h>

/* Differs between words and between processes, so a page that comes back misplaced is noticed. */
static uint64_t pattern(uint64_t pid, uint64_t index) {
  return ((pid << 48) + index + 1) * 0x9e3779b97f4a7c15;
}

int main(int argc, char **argv) {
  uint64_t size = argc == 2 ? parse_size(argv[1]) : 0;
  if (size == 0) {
    print(ERRORS, "usage: thrash BYTES, such as 4096, 64K or 16M\n");
    return 2;
  }
  volatile uint64_t *memory = sos_mmap(size, PROT_READ | PROT_WRITE);
  if (memory == MAP_FAILED) {
    PRINT(ERRORS, "thrash: cannot map % bytes\n", size);
    return 1;
  }
  uint64_t pid = sos_my_id(), words = (size + 7) / 8;
  for (uint64_t index = 0; index < words; index++) memory[index] = pattern(pid, index);
  for (uint64_t index = 0; index < words; index++) {
    if (memory[index] == pattern(pid, index)) continue;
    PRINT(ERRORS, "thrash: the word at byte % is wrong\n", index * 8);
    return 1;
  }
  PRINT(OUTPUT, "thrash: % bytes written and verified\n", size);
  return 0;
}
