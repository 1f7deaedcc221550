/* The events that inotify gives for each kind of change. */

#include "show.h"
#include <poll.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>

static int queue;

/* Prints the unread events. A cookie shows only as whether it is that of the event before. */
static void show_events(void) {
  _Alignas(struct inotify_event) char bytes[4096];
  long length = read(queue, bytes, sizeof bytes);
  unsigned cookie = 0;
  for (struct inotify_event *event = (void *)bytes; (char *)event < bytes + length;) {
    printf("  watch %d, mask %#x, name %u \"%s\"%s\n", event->wd, event->mask, event->len,
           event->len ? event->name : "", cookie && event->cookie == cookie ? ", paired" : "");
    cookie = event->cookie;
    event = (void *)(event->name + event->len);
  }
}

#define STEP(...) ({ long result_ = SHOW(__VA_ARGS__); show_events(); result_; })

static void contents(void) {
  char byte;
  int fd = STEP(open("d/file", O_RDWR | O_CREAT, 0666));
  SHOW(inotify_add_watch(queue, "d/file", IN_ALL_EVENTS));
  STEP(write(fd, "ab", 2));
  STEP(pread(fd, &byte, 1, 0));
  STEP(pread(fd, &byte, 1, 9));
  STEP(ftruncate(fd, 1));
  STEP(fchmod(fd, 0600));
  STEP(futimens(fd, NULL));
  STEP(close(fd));
  STEP(close(open("d/file", O_RDONLY)));
}

static void names(void) {
  STEP(link("d/file", "d/a name of 16 bytes"));
  STEP(unlink("d/a name of 16 bytes"));
  STEP(rename("d/file", "d/moved"));
  int fd = STEP(open("d/moved", O_WRONLY));
  STEP(unlink("d/moved"));
  STEP(write(fd, "x", 1));
  STEP(close(fd));
  STEP(symlink("nowhere", "d/link"));
  STEP(rename("d/link", "link"));
  STEP(mkdir("d/sub", 0777));
  SHOW(inotify_add_watch(queue, "d/sub", IN_DELETE_SELF));
  STEP(rmdir("d/sub"));
}

static void options(void) {
  int unread;
  SHOW(inotify_add_watch(queue, "link", IN_ATTRIB));
  SHOW(inotify_add_watch(queue, "link", IN_ATTRIB | IN_DONT_FOLLOW | IN_ONLYDIR));
  SHOW(inotify_add_watch(queue, "d", IN_CREATE | IN_MASK_CREATE));
  SHOW(inotify_add_watch(queue, "d", 0));
  SHOW(inotify_add_watch(1, "d", IN_CREATE));
  SHOW(inotify_add_watch(queue, "d", IN_CREATE));
  SHOW(inotify_add_watch(queue, "d", IN_DELETE | IN_MASK_ADD));
  pid_t child = IN_CHILD(usleep(10000); mkdir("d/late", 0777));
  SHOW(poll(&(struct pollfd){queue, POLLIN, 0}, 1, -1));
  ending(child);
  SHOW(ioctl(queue, FIONREAD, &unread) ?: unread);
  SHOW(read(queue, &(struct inotify_event){0}, sizeof(struct inotify_event)));
  STEP(rmdir("d/late"));
  STEP(inotify_rm_watch(queue, 1));
  SHOW(inotify_rm_watch(queue, 1));
  SHOW(inotify_add_watch(queue, "d", IN_CREATE | IN_ONESHOT));
  STEP(mkdir("d/first", 0777) | mkdir("d/second", 0777));
}

int main(void) {
  close_all();
  mkdir("d", 0777);
  queue = inotify_init1(IN_NONBLOCK);
  SHOW(inotify_add_watch(queue, "d", IN_ALL_EVENTS));
  contents();
  names();
  options();
  puts("done");
}
