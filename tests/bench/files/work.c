/* The work of the file benchmark, in the working directory. Each line of output is the seconds of
 * one round's parts.
 *
 *   work sequential ROUNDS PIECES   writes a new file in 256 KiB pieces, then reads it
 *   work small ROUNDS PAIRS         writes and reads 64 bytes: in a file, then through a pipe
 *   work many ROUNDS FILES          creates files; then lists, examines and removes them
 */

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static _Alignas(4096) char piece[256 << 10];

static void require(int held, const char *what) {
  if (held) return;
  perror(what);
  exit(1);
}

/* The seconds since it was last called. */
static double lap(void) {
  static double last;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  double before = last;
  last = now.tv_sec + now.tv_nsec / 1e9;
  return last - before;
}

static void sequential(int pieces) {
  int fd = open("sequential", O_RDWR | O_CREAT | O_EXCL, 0666);
  lap();
  for (int at = 0; at < pieces; at++) require(write(fd, piece, sizeof piece) == sizeof piece, "write");
  double writing = lap();
  lseek(fd, 0, SEEK_SET);
  for (int at = 0; at < pieces; at++) require(read(fd, piece, sizeof piece) == sizeof piece, "read");
  printf("%f %f\n", writing, lap());
  close(fd);
  unlink("sequential");
}

static double pairs_of(int count, int from, int to) {
  lap();
  for (int at = 0; at < count; at++) {
    require(write(to, piece, 64) == 64 && read(from, piece, 64) == 64, "small");
  }
  double seconds = lap();
  close(from);
  close(to);
  return seconds;
}

static void small(int pairs) {
  int ends[2], to = creat("small", 0666);
  double file = pairs_of(pairs, open("small", O_RDONLY), to);
  require(unlink("small") == 0 && pipe(ends) == 0, "pipe");
  printf("%f %f\n", file, pairs_of(pairs, ends[0], ends[1]));
}

static void many(int files) {
  char name[32];
  struct stat status;
  lap();
  for (int at = 0; at < files; at++) {
    sprintf(name, "file-%d", at);
    require(close(creat(name, 0666)) == 0, name);
  }
  DIR *directory = opendir(".");
  for (struct dirent *entry; (entry = readdir(directory));) {
    if (entry->d_name[0] == 'f') files -= !stat(entry->d_name, &status) && !unlink(entry->d_name);
  }
  closedir(directory);
  require(files == 0, "some files were not listed");
  printf("%f\n", lap());
}

int main(int argc, char **argv) {
  require(argc == 4, "usage");
  memset(piece, 'x', sizeof piece);
  void (*work)(int) = !strcmp(argv[1], "many") ? many : !strcmp(argv[1], "small") ? small : sequential;
  for (int round = atoi(argv[2]); round > 0; round--) work(atoi(argv[3]));
}
