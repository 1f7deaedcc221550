/* Pseudo-terminals: their two ends, their line discipline, and job control through them. */

#include "check.h"
#include <poll.h>
#include <pty.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <termios.h>

static int master, slave;

static void open_pair(void) { SAME(openpty(&master, &slave, 0, 0, 0), 0); }

static void say(int fd, const char *text) { SAME(write(fd, text, strlen(text)), strlen(text)); }

/* Reads just this text, in however many parts it comes. */
static void hear(int fd, const char *text) {
  for (char byte; *text; text++) {
    SAME(read(fd, &byte, 1), 1);
    SAME(byte, *text);
  }
}

static int events(int fd, int wanted, int timeout) {
  struct pollfd watch = {fd, wanted, 0};
  CHECK(poll(&watch, 1, timeout) >= 0);
  return watch.revents;
}

static void make_raw(int least, int tenths) {
  struct termios modes;
  SAME(tcgetattr(slave, &modes), 0);
  cfmakeraw(&modes);
  modes.c_cc[VMIN] = least;
  modes.c_cc[VTIME] = tenths;
  SAME(tcsetattr(master, TCSANOW, &modes), 0);
}

/* A child that leads a session on the slave. */
#define SESSION(...) CHILD(close(master); CHECK(setsid() > 0); SAME(ioctl(slave, TIOCSCTTY, 0), 0); __VA_ARGS__)

CASE(a_slave_is_locked_at_first_and_named_while_the_master_is_open) {
  master = posix_openpt(O_RDWR | O_NOCTTY);
  const char *name = ptsname(master);
  FAILS(open(name, O_RDWR | O_NOCTTY), EIO);
  SAME(grantpt(master) | unlockpt(master), 0);
  slave = open(name, O_RDWR | O_NOCTTY);
  SAME(strcmp(ttyname(slave), name), 0);
  struct stat status;
  SAME(chmod(name, 0600) | fstat(slave, &status), 0);
  SAME(status.st_mode, S_IFCHR | 0600);
  FAILS(tcgetpgrp(slave), ENOTTY);
  SAME(tcgetpgrp(master), 0);
  close(master);
  FAILS(stat(name, &status), ENOENT);
}

CASE(lines_are_edited_and_echoed) {
  char line[16];
  open_pair();
  say(master, "ab\177c");
  hear(master, "ab\b \bc");
  SAME(events(slave, POLLIN, 0), 0);
  say(master, "\rnext\n\4");
  hear(master, "\r\nnext\r\n");
  SAME(read(slave, line, sizeof line), 3);
  SAME(memcmp(line, "ac\n", 3), 0);
  SAME(read(slave, line, sizeof line), 5);
  SAME(read(slave, line, sizeof line), 0);
  say(slave, "out\n");
  hear(master, "out\r\n");
}

CASE(raw_reads_heed_their_count_and_time) {
  char bytes[8];
  open_pair();
  make_raw(0, 1);
  SAME(read(slave, bytes, sizeof bytes), 0);
  make_raw(5, 1);
  say(master, "\3\r");
  SAME(read(slave, bytes, sizeof bytes), 2);
  SAME(memcmp(bytes, "\3\r", 2), 0);
  make_raw(1, 0);
  fcntl(slave, F_SETFL, O_NONBLOCK);
  FAILS(read(slave, bytes, 1), EAGAIN);
  SAME(events(master, POLLIN | POLLOUT, 0), POLLOUT);
}

CASE(long_transfers_lose_nothing_either_way) {
  static unsigned char sent[150000], got[sizeof sent];
  for (size_t at = 0; at < sizeof sent; at++) sent[at] = at % 251;
  open_pair();
  make_raw(1, 0);
  for (int way = 0; way < 2; way++) {
    pid_t writer = CHILD(SAME(write(way ? master : slave, sent, sizeof sent), sizeof sent));
    for (long done = 0, count; done < (long)sizeof got; done += count) {
      CHECK((count = read(way ? slave : master, got + done, sizeof got - done)) > 0);
    }
    SAME(memcmp(sent, got, sizeof sent), 0);
    SAME(end_of(writer), 0);
  }
}

CASE(each_end_learns_that_the_other_is_closed) {
  char byte;
  open_pair();
  say(slave, "last");
  close(slave);
  hear(master, "last");
  FAILS(read(master, &byte, 1), EIO);
  SAME(events(master, POLLIN, 0), POLLHUP);
  slave = open(ptsname(master), O_RDWR | O_NOCTTY);
  SAME(events(master, POLLIN, 0), 0);
  close(master);
  SAME(read(slave, &byte, 1), 0);
  FAILS(write(slave, "x", 1), EIO);
  FAILS(tcflush(slave, TCIFLUSH), EIO);
  SAME(events(slave, POLLIN, 0), POLLIN | POLLERR | POLLHUP);
}

CASE(packet_mode_reports_flow_control) {
  char packet[8];
  open_pair();
  SAME(ioctl(master, TIOCPKT, &(int){1}), 0);
  say(slave, "x");
  SAME(read(master, packet, sizeof packet), 2);
  SAME(memcmp(packet, "\0x", 2), 0);
  say(master, "\23");
  /* Linux takes the key in later, and then wakes only those who wait for input. */
  SAME(events(master, POLLIN, -1), POLLIN);
  SAME(events(master, POLLPRI, -1), POLLPRI);
  SAME(read(master, packet, sizeof packet), 1);
  SAME(packet[0], TIOCPKT_STOP);
  fcntl(slave, F_SETFL, O_NONBLOCK);
  FAILS(write(slave, "y", 1), EAGAIN);
}

CASE(only_the_leader_of_a_session_acquires_a_free_terminal) {
  open_pair();
  const char *name = ptsname(master);
  FAILS(ioctl(slave, TIOCSCTTY, 0), EPERM);
  pid_t leader = CHILD(
    close(master);
    setsid();
    FAILS(open("/dev/tty", O_RDWR), ENXIO);
    CHECK(open(name, O_RDWR) >= 0);
    SAME(tcgetpgrp(slave), getpid());
    SAME(end_of(CHILD(setsid(); FAILS(ioctl(slave, TIOCSCTTY, 0), EPERM))), 0);
    SAME(end_of(CHILD(SAME(ioctl(slave, TIOCNOTTY), 0); FAILS(open("/dev/tty", O_RDWR), ENXIO))), 0);
    FAILS(tcsetpgrp(slave, getpgid(getppid())), EPERM);
    say(open("/dev/tty", O_RDWR), "mine");
    hear(slave, "\n"));
  hear(master, "mine");
#ifdef ON_SOS /* QEMU does not copy the answer out. */
  SAME(tcgetsid(master), leader);
#endif
  say(master, "\n");
  SAME(end_of(leader), 0);
  SAME(tcgetpgrp(master), 0);
}

CASE(keys_and_the_window_signal_the_foreground) {
  open_pair();
  pid_t leader = SESSION(
    struct winsize size;
    sigprocmask(SIG_BLOCK, only(SIGWINCH), 0);
    say(slave, "1");
    SAME(sigwaitinfo(only(SIGWINCH), 0), SIGWINCH);
    SAME(ioctl(slave, TIOCGWINSZ, &size), 0);
    SAME(size.ws_col, 100);
    say(slave, "2");
    idle());
  hear(master, "1");
  SAME(ioctl(master, TIOCSWINSZ, &(struct winsize){30, 100, 0, 0}), 0);
  hear(master, "2");
  say(master, "\3");
  SAME(end_of(leader), SIGINT);
}

CASE(a_background_reader_stops_until_it_is_in_the_foreground) {
  open_pair();
  pid_t leader = SESSION(
    pid_t job = CHILD(setpgid(0, 0); hear(slave, "go\n"); say(slave, "!"); idle());
    SAME(change_of(job, WUNTRACED), STOPPED(SIGTTIN));
    SAME(tcsetpgrp(slave, job), 0);
    kill(job, SIGCONT);
    SAME(change_of(job, WUNTRACED), STOPPED(SIGTSTP));
    kill(job, SIGKILL);
    SAME(end_of(job), SIGKILL));
  say(master, "go\n");
  hear(master, "go\r\n!");
  say(master, "\32");
  SAME(end_of(leader), 0);
}

CASE(closing_the_master_hangs_up_the_leader_and_then_the_foreground) {
  int alive[2];
  char byte;
  open_pair();
  SAME(pipe(alive), 0);
  pid_t leader = SESSION(CHILD(say(slave, "!"); idle()); idle());
  close(alive[1]);
  hear(master, "!");
  close(master);
  SAME(end_of(leader), SIGHUP);
  SAME(read(alive[0], &byte, 1), 0);
}

int main(int count, char **words) { return run_cases(count, words); }
