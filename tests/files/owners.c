/* What a process may do once it has dropped root, and what it then owns. Start it as root. */

#include "show.h"

#include <grp.h>
#include <sys/socket.h>

enum { USER = 4321, GROUP = 4322, CLUB = 4323, STRANGER = 4324 };

static struct stat status;

#define SHOW_OWNER(path) \
  (lstat(path, &status), printf("%d %s: %d %d %o\n", __LINE__, path, status.st_uid, status.st_gid, status.st_mode))

static void make(const char *path, int mode, int uid, int gid) {
  close(open(path, O_CREAT | O_WRONLY, 0600));
  chown(path, uid, gid);
  chmod(path, mode);
}

static void own_files(void) {
  SHOW(mkdir("data", 0700));
  SHOW(close(open("data/file", O_CREAT | O_WRONLY, 0600)));
  SHOW(symlink("file", "data/link"));
  SHOW(mkfifo("data/fifo", 0600));
  SHOW(mkdir("team/sub", 0755));
  SHOW_OWNER("data");
  SHOW_OWNER("data/file");
  SHOW_OWNER("data/link");
  SHOW_OWNER("data/fifo");
  SHOW_OWNER("team/sub");
  SHOW(chmod("data", 0755));
  SHOW(chown("data/file", -1, CLUB));
  SHOW(chown("data/file", -1, STRANGER));
  SHOW(chown("data/file", STRANGER, -1));
  SHOW(rename("data/file", "data/moved"));
  SHOW_OWNER("data/moved");
  SHOW(close(open("data/moved", O_RDONLY | O_NOATIME)));

  int ends[2];
  pipe(ends);
  SHOW(fchmod(ends[0], 0640));
  fstat(ends[1], &status);
  printf("pipe: %d %o\n", status.st_uid, status.st_mode);
}

static void files_of_others(void) {
  struct timespec times[2] = {{1, 0}, {1, 0}};
  SHOW(close(open("clubs", O_RDWR)));
  SHOW(open("strangers", O_RDONLY));
  SHOW(truncate("strangers", 0));
  SHOW(chmod("anyones", 0777));
  SHOW(chown("anyones", USER, -1));
  SHOW(utimensat(AT_FDCWD, "anyones", NULL, 0));
  SHOW(utimensat(AT_FDCWD, "anyones", times, 0));
  SHOW(utimensat(AT_FDCWD, "strangers", NULL, 0));
  SHOW(open("anyones", O_RDONLY | O_NOATIME));
  SHOW(fcntl(open("anyones", O_RDONLY), F_SETFL, O_NOATIME));
  SHOW(unlink("sticky/file"));
  SHOW(rename("roots", "data/roots"));
  SHOW(rename("roots", "still-roots"));
  SHOW(mknod("device", S_IFCHR | 0600, 0x103));
}

static int claim(int socket, int pid, int uid, int gid) {
  struct { struct cmsghdr header; struct ucred who; } control = {
    {CMSG_LEN(sizeof(struct ucred)), SOL_SOCKET, SCM_CREDENTIALS}, {pid, uid, gid}};
  struct iovec byte = {"x", 1};
  struct msghdr message = {.msg_iov = &byte, .msg_iovlen = 1, .msg_control = &control, .msg_controllen = sizeof control};
  return sendmsg(socket, &message, 0);
}

static void other_privileges(void) {
  int ends[2], one = 1, seven = 7;
  char path[40];
  socketpair(AF_UNIX, SOCK_DGRAM, 0, ends);
  SHOW(setsockopt(ends[0], SOL_SOCKET, SO_DEBUG, &one, sizeof one));
  SHOW(setsockopt(ends[0], SOL_SOCKET, SO_PRIORITY, &seven, sizeof seven));
  SHOW(claim(ends[0], getpid(), USER, GROUP));
  SHOW(claim(ends[0], getpid(), 0, GROUP));
  SHOW(claim(ends[0], getppid(), USER, GROUP));
  sprintf(path, "/proc/%d/cwd/anyones", getppid());
  SHOW(open(path, O_RDONLY));
}

static void real_and_effective(void) {
  setresuid(USER, 0, 0);
  SHOW(access("strangers", R_OK));
  SHOW(syscall(SYS_faccessat2, AT_FDCWD, "strangers", R_OK, AT_EACCESS));
}

int main(void) {
  umask(022);
  chmod(".", 0777);
  make("clubs", 0660, 0, CLUB);
  make("strangers", 0660, STRANGER, STRANGER);
  make("anyones", 0666, 0, 0);
  mkdir("roots", 0755);
  mkdir("sticky", 0755);
  chmod("sticky", 01777);
  make("sticky/file", 0666, 0, 0);
  mkdir("team", 0755);
  chown("team", 0, CLUB);
  chmod("team", 02775);
  SHOW_OWNER("anyones");
  SHOW_OWNER("strangers");
  ending(IN_CHILD({
    setgroups(1, &(gid_t){CLUB});
    setgid(GROUP);
    setuid(USER);
    own_files();
    files_of_others();
    other_privileges();
  }));
  ending(IN_CHILD(real_and_effective()));
  puts("done");
}
