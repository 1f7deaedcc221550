/* grow BYTES: fills that much heap and that much stack, checks both, and gives the heap back. */

#include "text.h"

enum { STEP = 1024 };

/* Each call keeps STEP bytes of stack while those below it run. */
static int descend(uint64_t depth) {
  volatile uint64_t words[STEP / 8];
  for (int index = 0; index < STEP / 8; index++) words[index] = depth + index;
  int intact = depth == 0 || descend(depth - 1);
  for (int index = 0; index < STEP / 8; index++) intact &= words[index] == depth + index;
  return intact;
}

int main(int argc, char **argv) {
  uint64_t size = argc == 2 ? parse_size(argv[1]) : 0;
  if (size == 0) {
    print(ERRORS, "usage: grow BYTES, such as 4096, 64K or 16M\n");
    return 2;
  }
  char *heap = sos_brk(0);
  if (sos_brk(heap + size) != heap + size) {
    PRINT(ERRORS, "grow: cannot have % bytes of heap\n", size);
    return 1;
  }
  volatile unsigned char *bytes = (unsigned char *)heap;
  for (uint64_t index = 0; index < size; index++) bytes[index] = index % 251;
  int intact = descend(size / STEP);
  for (uint64_t index = 0; index < size; index++) intact &= bytes[index] == index % 251;
  sos_brk(heap);
  if (!intact) {
    print(ERRORS, "grow: the memory has changed\n");
    return 1;
  }
  PRINT(OUTPUT, "grow: % bytes of heap and of stack verified\n", size);
  return 0;
}
