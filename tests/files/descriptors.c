/* A call on a descriptor acts on that file, whatever has become of its name. With an argument, the
   program stops half-way for somebody else to move its files (see moveFilesWhenReady). */

#include "show.h"

#include <dirent.h>
#include <limits.h>

static char text[PATH_MAX], top[PATH_MAX];
static struct stat status;

static long mode_of(const char *path) { return stat(path, &status) ? -1 : (long)(status.st_mode & 07777); }
static long fd_mode(int fd) { return fstat(fd, &status) ? -1 : (long)(status.st_mode & 07777); }
static long fd_links(int fd) { return fstat(fd, &status) ? -1 : (long)status.st_nlink; }

static const char *link_of(int fd) {
  static char path[40];
  sprintf(path, "/proc/self/fd/%d", fd);
  return path;
}

static int file_with(const char *path, const char *contents) {
  int fd = open(path, O_RDWR | O_CREAT | O_TRUNC, 0600);
  write(fd, contents, strlen(contents));
  return fd;
}

#define SHOW_FILE(fd) SHOW_TEXT(text, pread(fd, text, sizeof text, 0))
#define SHOW_CWD() printf("%d in %s\n", __LINE__, getcwd(text, sizeof text) ? text + strlen(top) : "nowhere")
#define SHOW_PATH(fd)                                   \
  ({                                                    \
    text[readlink(link_of(fd), text, sizeof text)] = 0; \
    printf("%d at %s\n", __LINE__, text + strlen(top)); \
  })

static int entries_of(int fd) {
  DIR *directory = fdopendir(openat(fd, ".", O_RDONLY));
  int count = 0;
  while (directory && readdir(directory)) count++;
  if (directory) closedir(directory);
  return count;
}

static void change_all(int fd) {
  struct timespec times[2] = {{1000, 123456789}, {2000000000, 987654321}};
  SHOW(fchmod(fd, 0751));
  SHOW(fchown(fd, -1, getgid()));
  SHOW(futimens(fd, times));
  SHOW(fsync(fd));
  SHOW(fd_mode(fd));
  SHOW(status.st_mtim.tv_sec);
  SHOW(status.st_mtim.tv_nsec);
}

static void lost_names(void) {
  int fd = file_with("draft", "text");
  link("draft", "final");
  unlink("draft");
  close(file_with("draft", "another file"));
  change_all(fd);
  SHOW(mode_of("final"));
  SHOW(mode_of("draft"));
  SHOW(linkat(AT_FDCWD, link_of(fd), AT_FDCWD, "third", AT_SYMLINK_FOLLOW));
  SHOW(fd_links(fd));
  unlink("final");
  unlink("third");
  SHOW(fd_links(fd));
  SHOW(fchmod(fd, 0640));
  SHOW(mode_of(link_of(fd)));
  SHOW(chmod(link_of(fd), 0604));
  SHOW(fd_mode(fd));
  SHOW(linkat(AT_FDCWD, link_of(fd), AT_FDCWD, "again", AT_SYMLINK_FOLLOW));
  SHOW(write(open(link_of(fd), O_WRONLY | O_APPEND), " and more", 9));
  SHOW_FILE(open(link_of(fd), O_RDONLY));
  SHOW(truncate(link_of(fd), 2));
  SHOW_FILE(fd);
  SHOW_PATH(fd);
  close_all();

  fd = file_with("twin", "");
  link("twin", "other twin");
  int twin = open("other twin", O_RDWR);
  unlink("twin");
  SHOW_PATH(twin);

  close(file_with("held", "only by O_PATH"));
  fd = open("held", O_PATH);
  unlink("held");
  SHOW(fd_links(fd));
  SHOW_FILE(open(link_of(fd), O_RDONLY));

  mkfifo("fifo", 0600);
  fd = open("fifo", O_RDWR);
  unlink("fifo");
  SHOW(fchmod(fd, 0640));
  SHOW(fd_mode(fd));
  SHOW(S_ISFIFO(status.st_mode));
  close_all();
}

static void removed_directory(void) {
  mkdir("brief", 0700);
  int fd = open("brief", O_RDONLY);
  SHOW(rmdir("brief"));
  mkdir("brief", 0711);
  SHOW(fd_links(fd));
  SHOW(openat(fd, "new", O_CREAT | O_WRONLY, 0600));
  fchmod(fd, 0777);
  SHOW(mode_of("brief"));
  close_all();
}

static void moved(int by_another) {
  int start = open(".", O_RDONLY);
  mkdir("old", 0755);
  mkdir("old/inner", 0755);
  mkdir("elsewhere", 0755);
  close(file_with("elsewhere/neighbour", ""));
  close(file_with("old/inner/leaf", "leaf"));
  int file = file_with("log", "first"), directory = open("old", O_RDONLY), path = open("old/inner", O_PATH);
  chdir("old/inner");
  if (by_another) {
    close(openat(start, "ready", O_CREAT | O_WRONLY, 0600));
    while (faccessat(start, "ready", F_OK, 0) == 0) usleep(20000);
  } else {
    renameat(start, "old", start, "elsewhere/new");
    renameat(start, "log", start, "log.1");
  }
  SHOW(mkdirat(start, "old", 0700));
  SHOW(mkdirat(start, "old/inner", 0700));
  close(openat(start, "log", O_CREAT | O_WRONLY, 0600));

  SHOW_FILE(open("leaf", O_RDONLY));
  SHOW_FILE(openat(path, "leaf", O_RDONLY));
  SHOW_FILE(openat(directory, "inner/leaf", O_RDONLY));
  SHOW(access("../../neighbour", F_OK));
  SHOW_CWD();
  SHOW_PATH(directory);
  SHOW(mkdirat(directory, "made", 0755));
  SHOW(entries_of(directory));
  change_all(directory);
  change_all(file);
  SHOW_FILE(open(link_of(file), O_RDONLY));
  SHOW(linkat(AT_FDCWD, link_of(file), start, "log.2", AT_SYMLINK_FOLLOW));
  SHOW(fchdir(directory));
  SHOW_CWD();
  fchdir(start);
  SHOW(mode_of("elsewhere/new/made"));
  SHOW(mode_of("elsewhere/new"));
  SHOW(mode_of("old"));
  SHOW(mode_of("log"));
  SHOW(mode_of("log.1"));
  SHOW(mode_of("log.2"));
  close_all();
}

int main(int count, char **arguments) {
  (void)arguments;
  umask(022);
  close_all();
  getcwd(top, sizeof top);
  lost_names();
  removed_directory();
  moved(count > 1);
  puts("done");
}
