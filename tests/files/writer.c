/* `writer FILE BLOCKS` appends numbered blocks, and prints a block's number once it is synced. */

#include "show.h"

int main(int argc, char **argv) {
  static int block[4096];
  int fd = argc == 3 ? open(argv[1], O_WRONLY | O_CREAT | O_APPEND, 0666) : -1;
  for (int number = 0; fd >= 0 && number < atoi(argv[2]); number++) {
    for (int at = 0; at < 4096; at++) block[at] = number * 4096 + at;
    if (write(fd, block, sizeof block) != sizeof block && write(fd, block, 1) < 0) break;
    if (number % 16 == 15 && (fsync(fd) || dprintf(1, "%d\n", number) < 0)) break;
    if (number + 1 == atoi(argv[2])) return 0;
  }
  perror("writer");
  return 1;
}
