/* Regular files, directories and links in the working directory, with the errors of their manuals. */

#include "show.h"

#include <dirent.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/sendfile.h>
#include <sys/statfs.h>

static char text[8192];
static struct stat status;

static long size_of(const char *path) { return stat(path, &status) ? -1 : status.st_size; }
static long mode_of(const char *path) { return lstat(path, &status) ? -1 : (long)status.st_mode; }
static long links_of(int fd) { return fstat(fd, &status) ? -1 : (long)status.st_nlink; }

static int file_with(const char *path, const char *contents) {
  int fd = open(path, O_RDWR | O_CREAT | O_TRUNC, 0666);
  pwrite(fd, contents, strlen(contents), 0);
  return fd;
}

#define SHOW_FILE(fd) SHOW_TEXT(text, pread(fd, text, sizeof text, 0))

static void opening(void) {
  SHOW(open("missing", O_RDONLY));
  SHOW(open("", O_RDONLY));
  SHOW(open("a", O_WRONLY | O_CREAT | O_EXCL, 0666));
  SHOW(mode_of("a"));
  SHOW(open("a", O_WRONLY | O_CREAT | O_EXCL, 0666));
  SHOW(open("a/", O_RDONLY));
  SHOW(open("a/b", O_RDONLY));
  SHOW(open("a/..", O_RDONLY));
  SHOW(open("new/", O_RDONLY | O_CREAT, 0666));
  SHOW(open("a", O_RDONLY | O_DIRECTORY));
  SHOW(open(".", O_WRONLY));
  SHOW(open(".", O_RDONLY | O_CREAT, 0666));
  SHOW(openat(3, "b", O_RDONLY));
  SHOW(openat(99, "b", O_RDONLY));
  SHOW(openat(99, "/dev/null", O_RDONLY));
  SHOW(read(3, text, 1));
  SHOW(fcntl(3, F_GETFL) & (O_ACCMODE | O_CREAT | O_APPEND));
  int fixed = SHOW(open("read-only", O_WRONLY | O_CREAT, 0444));
  SHOW(write(fixed, "x", 1));
  SHOW(mode_of("read-only"));
  SHOW(umask(0));
  SHOW(open("everyone", O_WRONLY | O_CREAT, 0666));
  SHOW(mode_of("everyone"));
  SHOW(umask(022));
  int path = SHOW(open("a", O_PATH | O_RDWR));
  SHOW(read(path, text, 1));
  SHOW(fstat(path, &status));
  SHOW(fchmod(path, 0600));
  SHOW(fcntl(path, F_GETFL));
  memset(text, 'n', 5000);
  text[5000] = 0;
  SHOW(open(text, O_RDONLY));
  text[256] = 0;
  SHOW(open(text, O_RDONLY | O_CREAT, 0666));
  text[255] = 0;
  SHOW(open(text, O_RDONLY | O_CREAT, 0666));
  SHOW(unlink(text));
  SHOW(file_with("né 日本語\t\n.txt", "x"));
  SHOW(size_of("né 日本語\t\n.txt"));
}

static void descriptors(void) {
  int fd = file_with("a", "0123456789");
  SHOW(dup(fd));
  SHOW(read(4, text, 3));
  SHOW(lseek(fd, 0, SEEK_CUR));
  SHOW(dup3(fd, fd, 0));
  SHOW(dup2(fd, fd));
  SHOW(dup3(fd, 10, O_CLOEXEC));
  SHOW(fcntl(10, F_GETFD));
  SHOW(dup3(fd, 11, O_APPEND));
  SHOW(dup2(fd, -1));
  SHOW(dup2(50, 10));
  SHOW(fcntl(fd, F_DUPFD, 10));
  SHOW(fcntl(fd, F_DUPFD, -1));
  SHOW(fcntl(fd, F_DUPFD_CLOEXEC, 0));
  SHOW(fcntl(fd, F_SETFL, O_APPEND | O_WRONLY));
  SHOW(fcntl(4, F_GETFL) & (O_ACCMODE | O_APPEND));
  SHOW(fcntl(fd, 9999));
  SHOW(ioctl(10, FIONCLEX));
  SHOW(fcntl(10, F_GETFD));
  SHOW(isatty(fd));
  int count;
  SHOW(ioctl(fd, FIONREAD, &count));
  SHOW(count);
  SHOW(close(4));
  SHOW(close(4));
  SHOW(close(-1));
  SHOW(ending(IN_CHILD({
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){12, 12});
    while (dup(0) >= 0) continue;
    SHOW(dup(0));
    SHOW(open("never", O_WRONLY | O_CREAT, 0666));
    SHOW(size_of("never"));
  })));
}

static void transfers(void) {
  int fd = file_with("a", "0123456789");
  SHOW(lseek(fd, -3, SEEK_END));
  SHOW(read(fd, text, 100));
  SHOW(read(fd, text, 100));
  SHOW(lseek(fd, -11, SEEK_CUR));
  SHOW(lseek(fd, 0, 7));
  SHOW(lseek(fd, 2, SEEK_DATA));
  SHOW(lseek(fd, 2, SEEK_HOLE));
  SHOW(lseek(fd, 10, SEEK_DATA));
  SHOW(pread(fd, text, 1, -1));
  SHOW(pwrite(fd, "ab", 2, 4));
  SHOW(writev(fd, (struct iovec[]){{"x", 1}, {NULL, 0}, {"yz", 2}}, 3));
  SHOW_FILE(fd);
  SHOW(preadv(fd, (struct iovec[]){{text + 4, 2}, {text, 4}}, 2, 3));
  SHOW_TEXT(text, 6);
  SHOW(readv(fd, NULL, 0));
  SHOW(syscall(SYS_readv, fd, text, 1025));
  SHOW(ftruncate(fd, 3));
  SHOW(ftruncate(fd, 6));
  SHOW(pread(fd, text, 100, 0) == 6 && !memcmp(text, "012\0\0\0", 6));
  SHOW(ftruncate(fd, 1));
  SHOW(pwrite(fd, "!", 1, 5000));
  SHOW(pread(fd, text, 8000, 0) == 5001 && !memchr(text + 1, '1', 4999) && text[4999] == 0);
  SHOW(pwrite(fd, "far", 3, 5L << 30));
  SHOW(size_of("a"));
  SHOW_TEXT(text, pread(fd, text, 100, 5L << 30));
  SHOW(ftruncate(fd, -1));
  SHOW(truncate("a", 2));
  SHOW(truncate(".", 2));
  SHOW(ftruncate(open("a", O_RDONLY), 0));
  int log = open("a", O_WRONLY | O_APPEND);
  SHOW(write(log, "end", 3));
  SHOW(lseek(log, 0, SEEK_CUR));
  SHOW(pwrite(log, "!", 1, 0));
  SHOW(size_of("a"));
  SHOW(posix_fallocate(fd, 0, 100));
  SHOW(size_of("a"));
  SHOW(posix_fadvise(fd, 0, 0, 99));
  SHOW(fsync(fd));
  SHOW(fdatasync(log));
  SHOW(fsync(open(".", O_RDONLY)));
  SHOW(write(open("a", O_WRONLY | O_SYNC | O_TRUNC), "synced", 6));
  SHOW_FILE(fd);

  int copy = file_with("copy", "");
  off_t from = 2, to = 1;
  SHOW(sendfile(copy, fd, &from, 3));
  SHOW(from);
  lseek(fd, 0, SEEK_SET);
  SHOW(copy_file_range(fd, NULL, copy, &to, 100, 0));
  SHOW(to);
  SHOW(lseek(fd, 0, SEEK_CUR));
  SHOW(lseek(copy, 0, SEEK_CUR));
  SHOW(copy_file_range(fd, NULL, copy, NULL, 100, 0));
  SHOW(copy_file_range(fd, NULL, log, NULL, 100, 0));
  SHOW(sendfile(log, fd, NULL, 1));
  SHOW_FILE(copy);

  enum { LARGE = 1000003 };
  unsigned char *out = malloc(LARGE), *in = malloc(LARGE + 9);
  for (int at = 0; at < LARGE; at++) out[at] = at * 31 + (at >> 9);
  SHOW(pwrite(copy, out, LARGE, 7));
  SHOW(pread(copy, in, LARGE + 9, 7));
  SHOW(memcmp(in, out, LARGE));
  SHOW(ending(IN_CHILD({
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, 4});
    int small = file_with("small", "");
    if (write(small, "123456", 6) == 4) write(small, "7", 1);
  })) & 0x7f);
}

static void mappings(void) {
  int fd = file_with("a", "0123456789");
  char *mapped = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  mapped[1] = 'm';
  SHOW_FILE(fd);
  pwrite(fd, "w", 1, 2);
  SHOW_TEXT(mapped, 10);
  munmap(mapped, 4096);
  SHOW_FILE(fd);
}

static void bad_pointers(void) {
  int fd = file_with("a", "0123456789");
  char *pages = mmap(NULL, 3 * 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  char *fixed = pages + 4096, *unmapped = pages + 2 * 4096;
  memset(pages, 'p', 2 * 4096);
  mprotect(fixed, 4096, PROT_READ);
  munmap(unmapped, 4096);
  SHOW(syscall(SYS_read, fd, NULL, 1));
  SHOW(read(fd, fixed, 1));
  SHOW(read(fd, unmapped, 1));
  SHOW(syscall(SYS_read, fd, text, -1L));
  SHOW(lseek(fd, 0, SEEK_CUR));
  SHOW(write(fd, unmapped, 1));
  SHOW(write(fd, fixed - 2, 4));
  SHOW(syscall(SYS_openat, AT_FDCWD, NULL, 0));
  SHOW(open(unmapped - 10, O_RDONLY));
  SHOW(stat("a", (struct stat *)fixed));
  SHOW(stat("a", (struct stat *)(fixed - 8)));
  SHOW(syscall(SYS_getcwd, fixed, 4096));
  SHOW(readv(fd, (struct iovec *)unmapped, 1));
  SHOW(pipe((int *)fixed));
  SHOW(syscall(SYS_getdents64, open(".", O_RDONLY), fixed, 4096));
  SHOW_FILE(fd);
}

static void directories(void) {
  SHOW(mkdir("d", 0777));
  SHOW(mode_of("d"));
  SHOW(mkdir("d", 0777));
  SHOW(mkdir("d/e/", 0700));
  SHOW(mkdir("d/x/y", 0777));
  SHOW(mkdir(".", 0777));
  SHOW(rmdir("d"));
  SHOW(rmdir("d/e/."));
  SHOW(rmdir("d/e/.."));
  SHOW(unlink("d"));
  close(file_with("d/f", "f"));
  SHOW(rmdir("d/f"));
  SHOW(unlink("d/f/"));
  SHOW(unlinkat(AT_FDCWD, "d/f", 1));
  int d = open("d", O_RDONLY), top = open(".", O_RDONLY);
  SHOW(read(d, text, 1));
  SHOW(syscall(SYS_getdents64, d, text, 8));
  SHOW(syscall(SYS_getdents64, open("d/f", O_RDONLY), text, 100));
  SHOW(chdir("d/f"));
  SHOW(chdir("d/e"));
  SHOW(renameat(top, "d", top, "moved"));
  SHOW_TEXT(text + strlen(getcwd(text, sizeof text)) - 7, 7);
  SHOW(syscall(SYS_getcwd, text, 2));
  SHOW(size_of("../f"));
  SHOW(unlinkat(d, "e", AT_REMOVEDIR));
  SHOW(syscall(SYS_getcwd, text, sizeof text));
  SHOW(open("x", O_WRONLY | O_CREAT, 0666));
  SHOW(fchdir(top));

  mkdir("many", 0777);
  for (int index = 0; index < 700; index++) {
    sprintf(text, "many/%060d", index);
    close(creat(text, 0666));
  }
  DIR *many = opendir("many");
  long count = 0, place = 0;
  for (struct dirent *entry; (entry = readdir(many));) {
    if (++count == 300) place = telldir(many);
    if (count == 301) strcpy(text, entry->d_name);
  }
  SHOW(count);
  seekdir(many, place);
  SHOW(strcmp(text, readdir(many)->d_name));
  rewinddir(many);
  count = 0;
  for (struct dirent *entry; (entry = readdir(many));) {
    fstatat(dirfd(many), entry->d_name, &status, 0);
    count += status.st_ino == entry->d_ino && unlinkat(dirfd(many), entry->d_name, 0) == 0;
  }
  SHOW(count);
  SHOW(rmdir("many"));
}

static void links(void) {
  int fd = file_with("a", "first");
  SHOW(link("a", "hard"));
  SHOW(links_of(fd));
  SHOW(link("a", "hard"));
  SHOW(link("moved", "other"));
  SHOW(link("a", "/dev/shm/none/x"));
  SHOW(symlink("a", "soft"));
  SHOW(symlink("a", "soft"));
  SHOW(symlink("", "empty"));
  SHOW(mode_of("soft"));
  SHOW(status.st_size);
  SHOW(size_of("soft"));
  SHOW(size_of("soft/"));
  SHOW(open("soft", O_RDONLY | O_NOFOLLOW));
  SHOW(readlink("a", text, 10));
  SHOW(link("soft", "soft2"));
  SHOW(mode_of("soft2"));
  SHOW(linkat(AT_FDCWD, "soft", AT_FDCWD, "hard2", AT_SYMLINK_FOLLOW));
  SHOW(links_of(fd));
  symlink("loop", "loop");
  SHOW(size_of("loop"));
  symlink("moved/../target", "dangling");
  SHOW_TEXT(text, readlink("dangling", text, 5));
  SHOW(open("dangling", O_WRONLY | O_CREAT | O_EXCL, 0666));
  SHOW(mkdir("dangling", 0777));
  SHOW(close(open("dangling", O_WRONLY | O_CREAT, 0666)));
  SHOW(size_of("target"));
  symlink("moved", "to-directory");
  SHOW(mode_of("to-directory/"));
  SHOW(rmdir("to-directory"));
  SHOW(unlink("to-directory/"));
  SHOW(unlink("to-directory"));

  SHOW(rename("a", "hard"));
  SHOW(size_of("a"));
  SHOW(rename("missing", "b"));
  SHOW(rename("a", "moved"));
  SHOW(rename("moved", "a"));
  SHOW(rename("a/", "b"));
  SHOW(rename("moved", "moved/inside"));
  SHOW(rename("moved/f", "moved"));
  SHOW(rename(".", "b"));
  SHOW(renameat2(AT_FDCWD, "a", AT_FDCWD, "target", RENAME_NOREPLACE));
  mkdir("void", 0777);
  SHOW(rename("void", "moved"));
  SHOW(rename("moved", "void"));
  SHOW(size_of("void/f"));
  unlink("hard");
  unlink("hard2");
  close(file_with("b", "second"));
  SHOW(rename("b", "a"));
  SHOW(links_of(fd));
  SHOW(pwrite(fd, "F", 1, 0));
  SHOW(fchmod(fd, 0600));
  SHOW(ftruncate(fd, 4));
  SHOW_FILE(fd);
  SHOW(mode_of("a"));
  SHOW(size_of("a"));
}

static void attributes(void) {
  int fd = file_with("a", "12345");
  SHOW(chmod("a", 0751));
  SHOW(mode_of("a"));
  SHOW(access("a", X_OK | R_OK));
  SHOW(fchmod(fd, 0640));
  SHOW(access("a", X_OK));
  SHOW(access("a", 8));
  SHOW(access("missing", F_OK));
  SHOW(chown("a", -1, getgid()));
  SHOW(utimensat(AT_FDCWD, "soft", (struct timespec[]){{1000, 5000000}, {2000000000, 250000000}}, 0));
  SHOW(futimens(fd, (struct timespec[]){{3000, 0}, {0, UTIME_OMIT}}));
  SHOW(futimens(fd, (struct timespec[]){{0, 1000000000}, {0, 0}}));
  SHOW(utimensat(AT_FDCWD, "soft", (struct timespec[]){{1, 0}, {2, 0}}, AT_SYMLINK_NOFOLLOW));
  SHOW(lstat("soft", &status) ?: status.st_mtime);
  struct statx extended;
  SHOW(statx(AT_FDCWD, "a", 0, STATX_BASIC_STATS, &extended));
  SHOW(extended.stx_atime.tv_sec);
  SHOW(extended.stx_mtime.tv_sec);
  SHOW(extended.stx_mtime.tv_nsec);
  SHOW(extended.stx_size);
  SHOW(fstatat(fd, "", &status, AT_EMPTY_PATH) ?: status.st_ino == extended.stx_ino);
  SHOW(fstatat(fd, "", &status, 0));
  SHOW(fstatat(AT_FDCWD, "a", &status, 1));
  write(fd, "x", 1);
  SHOW(stat("a", &status) ?: status.st_mtime < 2000000000);
  struct statfs system;
  SHOW(statfs(".", &system) ?: system.f_blocks >= system.f_bavail && system.f_namelen == 255);
  SHOW(statfs("missing", &system));
}

static struct flock range;

static int lock(int fd, int command, short type, off_t start, off_t length) {
  range = (struct flock){.l_type = type, .l_start = start, .l_len = length};
  return fcntl(fd, command, &range);
}

static void locks(void) {
  int fd = file_with("a", "0123456789"), other = open("a", O_RDONLY);
  SHOW(lock(fd, F_SETLK, F_WRLCK, 0, 100));
  SHOW(lock(fd, F_SETLK, F_UNLCK, 40, 10));
  SHOW(lock(other, F_SETLK, F_WRLCK, 0, 1));
  SHOW(lock(fd, F_SETLK, F_RDLCK, 5, -6));
  SHOW(lock(fd, F_SETLK, 9, 0, 1));
  ending(IN_CHILD({
    SHOW(lock(fd, F_SETLK, F_RDLCK, 39, 2));
    SHOW(lock(fd, F_SETLK, F_WRLCK, 40, 10));
    SHOW(lock(fd, F_GETLK, F_RDLCK, 45, 0));
    SHOW(range.l_start * 1000 + range.l_len);
    SHOW(range.l_pid == getppid());
    SHOW(lock(fd, F_GETLK, F_RDLCK, 100, 0) ?: range.l_type);
  }));
  pid_t waiter = IN_CHILD(_exit(lock(fd, F_SETLKW, F_WRLCK, 0, 0) ? 1 : 7));
  close(other);
  SHOW(ending(waiter));

  int ready[2];
  pipe(ready);
  lock(fd, F_SETLK, F_WRLCK, 0, 1);
  waiter = IN_CHILD({
    lock(fd, F_SETLK, F_WRLCK, 1, 1);
    write(ready[1], "", 1);
    _exit(lock(fd, F_SETLKW, F_WRLCK, 0, 1) && errno == EDEADLK);
  });
  read(ready[0], text, 1);
  int refused = lock(fd, F_SETLKW, F_WRLCK, 1, 1) && errno == EDEADLK;
  lock(fd, F_SETLK, F_UNLCK, 0, 0);
  SHOW(refused + (ending(waiter) >> 8));

  other = open("a", O_RDWR);
  SHOW(lock(fd, F_OFD_SETLK, F_WRLCK, 0, 0));
  SHOW(lock(other, F_OFD_SETLK, F_RDLCK, 0, 1));
  SHOW(lock(other, F_OFD_GETLK, F_RDLCK, 0, 1) ?: range.l_pid == -1);
  SHOW(flock(fd, LOCK_SH));
  SHOW(flock(other, LOCK_SH));
  SHOW(flock(other, LOCK_EX | LOCK_NB));
  SHOW(flock(other, 0));
  close(fd);
  SHOW(flock(other, LOCK_EX | LOCK_NB));
  SHOW(lock(other, F_OFD_SETLK, F_WRLCK, 0, 1));
}

/* A buffer whose pages are touched out of order lies in frames that are not neighbours. */
static void scattered(void) {
  enum { PAGES = 96, BYTES = PAGES * 4096, SKEW = 1234, SHORT = BYTES - 3 * SKEW };
  int flags = MAP_PRIVATE | MAP_ANONYMOUS, fd = file_with("scattered", ""), wrong = 0;
  unsigned char *from = mmap(0, BYTES, PROT_READ | PROT_WRITE, flags, -1, 0);
  unsigned char *into = mmap(0, BYTES, PROT_READ | PROT_WRITE, flags, -1, 0);
  for (int page = 0; page < PAGES; page++) from[page * 37 % PAGES * 4096] = into[page * 29 % PAGES * 4096] = 1;
  for (int at = 0; at < BYTES; at++) from[at] = at % 251, into[at] = 255;
  SHOW(pwrite(fd, from + SKEW, SHORT, 0));
  SHOW(pread(fd, into + SKEW, BYTES - SKEW, 0));
  for (int at = 0; at < BYTES; at++) wrong += into[at] != (at < SKEW || at >= SKEW + SHORT ? 255 : at % 251);
  SHOW(wrong);
}

int main(void) {
  void (*parts[])(void) = {opening,     descriptors, transfers,  mappings, bad_pointers,
                           directories, links,       attributes, locks,    scattered};
  umask(022);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  for (unsigned part = 0; part < sizeof parts / sizeof *parts; part++) {
    close_all();
    parts[part]();
  }
  puts("done");
}
