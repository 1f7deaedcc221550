/* benchmark [BYTES]: times writing and reading a file in the working directory, in pieces of
 * several sizes, and checks what it reads. */

#include "text.h"
#include <fcntl.h>

#define FILE_NAME "benchmark.dat"
#define DEFAULT_BYTES (4 << 20)
#define SMALLEST_PIECE (4 << 10)
#define LARGEST_PIECE (256 << 10)

static uint64_t piece[LARGEST_PIECE / 8];

/* Moves `total` bytes and returns the rate in KiB a second, or -1. Each piece starts with its
 * offset. */
static int64_t transfer(int mode, uint64_t total, uint64_t size) {
  int64_t start = sos_time_stamp();
  int file = sos_open(FILE_NAME, mode);
  if (file < 0) return -1;
  for (uint64_t offset = 0; offset < total; offset += size) {
    int wanted = total - offset < size ? total - offset : size;
    piece[0] = offset;
    if (mode == O_RDONLY) *(char *)piece = ~offset;
    int moved = mode == O_RDONLY ? sos_read(file, (char *)piece, wanted)
                                 : sos_write(file, (char *)piece, wanted);
    if (moved != wanted || piece[0] != offset) return -1;
  }
  if (sos_close(file) < 0) return -1;
  return total * 1000000 / 1024 / (sos_time_stamp() - start + 1);
}

int main(int argc, char **argv) {
  uint64_t total = argc == 1 ? DEFAULT_BYTES : argc == 2 ? parse_size(argv[1]) : 0;
  if (total == 0) {
    print(ERRORS, "usage: benchmark [BYTES], such as 64K or 16M\n");
    return 2;
  }
  sos_stat_t status;
  if (sos_stat(FILE_NAME, &status) == 0) {
    print(ERRORS, "benchmark: " FILE_NAME " is in the way; move or remove it\n");
    return 1;
  }
  sos_errno = 0;
  int failed = 0;
  for (uint64_t size = SMALLEST_PIECE; size <= LARGEST_PIECE && !failed; size *= 4) {
    int64_t written = transfer(O_WRONLY, total, size);
    int64_t read = written < 0 ? -1 : transfer(O_RDONLY, total, size);
    failed = read < 0;
    if (!failed) PRINT(OUTPUT, "% KiB pieces: write % KiB/s, read % KiB/s\n", size >> 10, written, read);
  }
  if (failed && sos_errno) PRINT(ERRORS, "benchmark: " FILE_NAME ": error %\n", sos_errno);
  else if (failed) print(ERRORS, "benchmark: " FILE_NAME " did not keep what was written\n");
  sos_linux(SOS_LINUX_UNLINKAT, AT_FDCWD, (long)FILE_NAME, 0);
  return failed;
}
