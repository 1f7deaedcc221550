// Copies the last byte of a file to its first, by a large read and a shared mapping, and spins.

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static char contents[1 << 19];

int main(void) {
  int file = open("data", O_RDWR);
  // Resident pages are filled straight from the host.
  memset(contents, '?', sizeof contents);
  ssize_t size = read(file, contents, sizeof contents);
  char *mapped = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  mapped[0] = contents[size - 1];
  printf("stored %c\n", mapped[0]);
  fflush(stdout);
  for (;;);
}
