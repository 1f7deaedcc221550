/* System V IPC as Linux has it. With the argument "busy", a long exchange that checks its sums. */

#include "expect.h"

#include <pthread.h>
#include <sys/msg.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <time.h>

#define NEW (IPC_CREAT | IPC_EXCL | 0600)
#define OPERATE(id, ...)                              \
  ({                                                  \
    struct sembuf steps_[] = {__VA_ARGS__};           \
    semop(id, steps_, sizeof steps_ / sizeof *steps_); \
  })
#define UNTIL(condition) \
  while (!(condition)) usleep(1000)

typedef struct {
  long type;
  char text[8193];
} message_t;

static const char *self;
static key_t key;

static int post(int id, long type, const char *text) {
  message_t message = {.type = type};
  strcpy(message.text, text);
  return msgsnd(id, &message, strlen(text), IPC_NOWAIT);
}

/* The first letter of a message, or -1. */
static int take(int id, long type, int flags) {
  message_t message;
  return msgrcv(id, &message, 100, type, flags) < 0 ? -1 : message.text[0];
}

static struct shmid_ds segment_status(int id) {
  struct shmid_ds status = {0};
  WORKS(shmctl(id, IPC_STAT, &status));
  return status;
}

static void keys(void) {
  FAILS(semget(key, 2, 0600), ENOENT);
  FAILS(semget(key, 0, NEW), EINVAL);
  int id = semget(key, 2, NEW);
  IS(semget(key, 0, 0), id);
  FAILS(semget(key, 3, 0), EINVAL);
  FAILS(semget(key, 2, NEW), EEXIST);
  FAILS(msgget(key, 0), ENOENT);
  WORKS(semctl(id, 0, IPC_RMID));
  int next = semget(key, 2, NEW);
  FAILS(semctl(id, 0, GETVAL), EINVAL);
  FAILS(semctl(-1, 0, GETVAL), EINVAL);
  FAILS(semctl(next, 0, 99), EINVAL);
  WORKS(semctl(next, 0, IPC_RMID));
}

static void queues(void) {
  int id = msgget(IPC_PRIVATE, 0640);
  message_t message = {.type = 1};
  FAILS(post(id, 0, "x"), EINVAL);
  FAILS(msgsnd(id, &message, 8193, 0), EINVAL);
  FAILS(msgsnd(id, (void *)8, 1, 0), EFAULT);
  FAILS(take(id, 0, IPC_NOWAIT), ENOMSG);
  post(id, 3, "c"), post(id, 2, "b"), post(id, 1L << 60, "z"), post(id, 1, "a"), post(id, 2, "BB");
  struct msqid_ds status;
  WORKS(msgctl(id, IPC_STAT, &status));
  IS(status.msg_qnum * 10 + status.msg_cbytes, 56);
  IS(status.msg_qbytes, 16384);
  IS(status.msg_perm.mode, 0640);
  IS(status.msg_lspid, getpid());
  IS(labs(status.msg_stime - time(0)) < 60 && status.msg_rtime == 0, 1);
  FAILS(take(id, (1L << 60) + 1, IPC_NOWAIT), ENOMSG);
  IS(take(id, -2, 0), 'a');
  IS(take(id, 3, MSG_EXCEPT), 'b');
  FAILS(msgrcv(id, &message, 1, 2, 0), E2BIG);
  IS(msgrcv(id, &message, 1, 2, MSG_NOERROR), 1);
  IS(take(id, 0, 0), 'c');
  IS(take(id, 1L << 60, 0), 'z');

  WORKS(msgsnd(id, &message, 8192, 0));
  WORKS(msgsnd(id, &message, 8192, 0));
  FAILS(post(id, 1, "x"), EAGAIN);
  pid_t sender = START(WORKS(msgsnd(id, &message, 8192, 0)));
  for (int count = 0; count < 3; count++) IS(msgrcv(id, &message, 8192, 0, 0), 8192);
  finish(sender);
  pid_t receiver = START(IS(take(id, 7, 0), 'w'));
  post(id, 6, "v"), post(id, 7, "w");
  finish(receiver);
  WORKS(msgctl(id, IPC_RMID, 0));
}

static void ignore(int signal) { (void)signal; }

static void semaphores(void) {
  int id = semget(IPC_PRIVATE, 3, 0600);
  unsigned short values[] = {1, 0, 32767};
  WORKS(semctl(id, 0, SETALL, values));
  FAILS(OPERATE(id, {0, -1, 0}, {1, -1, IPC_NOWAIT}), EAGAIN);
  FAILS(OPERATE(id, {0, -1, 0}, {2, 1, 0}), ERANGE);
  FAILS(OPERATE(id, {3, 1, 0}), EFBIG);
  FAILS(semop(id, (struct sembuf[501]){{0}}, 501), E2BIG);
  FAILS(semctl(id, 0, SETVAL, 32768), ERANGE);
  FAILS(semctl(id, 3, GETVAL), EINVAL);
  IS(semctl(id, 0, GETVAL), 1);
  WORKS(OPERATE(id, {0, -1, 0}, {0, 0, 0}, {1, 2, 0}));
  WORKS(syscall(SYS_semctl, id, 2, SETVAL, 0x7abcdef000000005));
  WORKS(semctl(id, 0, GETALL, values));
  IS(values[0] * 100 + values[1] * 10 + values[2], 25);
  IS(semctl(id, 1, GETPID), getpid());

  struct sembuf down = {0, -1, 0};
  FAILS(semtimedop(id, &down, 1, &(struct timespec){0, 2000000}), EAGAIN);
  FAILS(semtimedop(id, &down, 1, &(struct timespec){0, -1}), EINVAL);

  /* The oldest waiter gets the unit, at once. */
  pid_t first = START(WORKS(OPERATE(id, down)));
  UNTIL(semctl(id, 0, GETNCNT) == 1);
  pid_t second = START(FAILS(OPERATE(id, down), EIDRM));
  UNTIL(semctl(id, 0, GETNCNT) == 2);
  WORKS(OPERATE(id, {0, 1, 0}));
  IS(semctl(id, 0, GETVAL), 0);
  IS(semctl(id, 0, GETPID), first);
  finish(first);

  pid_t watcher = START(WORKS(OPERATE(id, {1, 0, 0})));
  UNTIL(semctl(id, 1, GETZCNT) == 1);
  semctl(id, 1, SETVAL, 0), semctl(id, 1, SETVAL, 1);
  finish(watcher);

  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = ignore, .sa_flags = SA_RESTART}, 0);
  pid_t signalled = START(FAILS(OPERATE(id, down), EINTR));
  UNTIL(semctl(id, 0, GETNCNT) == 2);
  kill(signalled, SIGUSR1);
  finish(signalled);
  WORKS(semctl(id, 0, IPC_RMID));
  finish(second);
}

static void *add_with_undo(void *id) { return (void *)(long)OPERATE((long)id, {0, 2, SEM_UNDO}); }

static void undoing(void) {
  long id = semget(IPC_PRIVATE, 2, 0600);
  char text[16];
  sprintf(text, "%ld", id);
  IN_CHILD({
    pthread_t thread;
    pthread_create(&thread, 0, add_with_undo, (void *)id);
    pthread_join(thread, 0);
    IN_CHILD();
    IS(semctl(id, 0, GETVAL), 2);
    execl(self, self, "expect-2", text, NULL);
  });
  IS(semctl(id, 0, GETVAL), 0);
  IN_CHILD(OPERATE(id, {0, 5, SEM_UNDO}, {1, 5, SEM_UNDO}); semctl(id, 1, SETVAL, 1);
           OPERATE(id, {0, -3, 0}));
  IS(semctl(id, 0, GETVAL) * 10 + semctl(id, 1, GETVAL), 1);

  pid_t holder = START(OPERATE(id, {1, -1, SEM_UNDO}); OPERATE(id, {1, -1, 0}));
  UNTIL(semctl(id, 1, GETNCNT) == 1);
  pid_t waiter = START(WORKS(OPERATE(id, {1, -1, 0})));
  UNTIL(semctl(id, 1, GETNCNT) == 2);
  kill(holder, SIGKILL);
  IS(finish(holder) + finish(waiter), SIGKILL);
  WORKS(semctl(id, 0, IPC_RMID));
}

static void segments(void) {
  FAILS(shmget(IPC_PRIVATE, 0, 0600), EINVAL);
  int id = shmget(key, 2 * PAGE + 1, NEW);
  FAILS(shmget(key, 2 * PAGE + 2, 0), EINVAL);
  IN_CHILD(strcpy(shmat(id, 0, 0), "kept"));
  IS(segment_status(id).shm_nattch, 0);
  char *memory = shmat(id, 0, 0), *view = shmat(id, 0, SHM_RDONLY);
  IS(strcmp(view, "kept"), 0);
  IS((memory[3 * PAGE - 1] = 4, view[3 * PAGE - 1]), 4);
  IS(IN_CHILD(*view = 1), SIGSEGV);
  FAILS(mprotect(view, PAGE, RW), EACCES);
  IS(segment_status(id).shm_segsz, 2 * PAGE + 1);
  IS(segment_status(id).shm_lpid > getpid(), 1);
  IS(labs(segment_status(id).shm_atime - time(0)) < 60, 1);
  IN_CHILD(IS(segment_status(id).shm_nattch, 4));
  IS(segment_status(id).shm_nattch, 2);

  FAILS(shmat(id, view, 0), EINVAL);
  FAILS(shmat(id, 0, SHM_REMAP), EINVAL);
  FAILS(shmat(id, view + 1, SHM_REMAP), EINVAL);
  IS(shmat(id, view + 1, SHM_REMAP | SHM_RND), view);
  WORKS(mprotect(view + PAGE, PAGE, PROT_READ));
  FAILS(shmdt(view + PAGE), EINVAL);
  WORKS(shmdt(view));
  FAILS(shmdt(view), EINVAL);
  IS(segment_status(id).shm_nattch, 1);

  char name[32];
  sprintf(name, "/SYSV%08x (deleted)", key);
  IS(strstr(text_of("/proc/self/maps"), name) != NULL, 1);
  sprintf(name, "%10d %10d ", key, id);
  IS(strstr(text_of("/proc/sysvipc/shm"), name) != NULL, 1);
  struct shmid_ds status;
  int listed = 0;
  for (int index = shmctl(0, SHM_INFO, &status); index >= 0; index--) {
    listed += shmctl(index, SHM_STAT, &status) == id;
  }
  IS(listed, 1);

  WORKS(shmctl(id, SHM_LOCK, 0));
  WORKS(shmctl(id, IPC_RMID, 0));
  IS(segment_status(id).shm_perm.mode, 0600 | SHM_DEST | SHM_LOCKED);
  FAILS(shmget(key, 0, 0), ENOENT);
  WORKS(shmdt(shmat(id, 0, 0)));
  IS(strcmp(memory, "kept"), 0);
  WORKS(munmap(memory, 3 * PAGE));
  FAILS(shmctl(id, IPC_STAT, &status), EINVAL);
}

static void permissions(void) {
  int queue = msgget(key, NEW | 0004), set = semget(key, 1, NEW | 0004);
  int segment = shmget(key, 1, NEW | 0004);
  struct msqid_ds status;
  IN_CHILD(if (become(1000)) {
    FAILS(msgget(key, 0600), EACCES);
    IS(msgget(key, 0400), queue);
    FAILS(post(queue, 1, "x"), EACCES);
    WORKS(msgctl(queue, IPC_STAT, &status));
    FAILS(msgctl(queue, IPC_SET, &status), EPERM);
    FAILS(OPERATE(set, {0, 1, 0}), EACCES);
    WORKS(OPERATE(set, {0, 0, 0}));
    FAILS(semctl(set, 0, IPC_RMID), EPERM);
    FAILS(shmat(segment, 0, 0), EACCES);
    FAILS(shmat(segment, 0, SHM_RDONLY | SHM_EXEC), EACCES);
    WORKS(shmat(segment, 0, SHM_RDONLY));
    FAILS(shmctl(segment, SHM_LOCK, 0), EPERM);
  });
  msgctl(queue, IPC_STAT, &status);
  status.msg_perm.uid = 1000;
  status.msg_qbytes = 1;
  if (msgctl(queue, IPC_SET, &status) == 0) {
    IN_CHILD(if (become(1000)) {
      WORKS(post(queue, 1, "x"));
      FAILS(post(queue, 1, "y"), EAGAIN);
      status.msg_qbytes = 16385;
      FAILS(msgctl(queue, IPC_SET, &status), EPERM);
    });
  }
  msgctl(queue, IPC_RMID, 0), semctl(set, 0, IPC_RMID), shmctl(segment, IPC_RMID, 0);
}

/* Children add to a total under a lock, which each holds as it ends, and report through a queue. */
static void busy(int rounds) {
  int queue = msgget(IPC_PRIVATE, 0600), lock = semget(IPC_PRIVATE, 1, 0600);
  OPERATE(lock, {0, 1, 0});
  for (int round = 0; round < rounds; round++) {
    int segment = shmget(key, PAGE, NEW);
    for (int child = 1; child <= 3; child++) {
      START({
        long *total = shmat(segment, 0, 0);
        for (int step = 0; step < 5; step++) {
          if (step > 0) WORKS(OPERATE(lock, {0, 1, SEM_UNDO}));
          WORKS(OPERATE(lock, {0, -1, SEM_UNDO}));
          long before = *total;
          FAILS(semtimedop(lock, &(struct sembuf){0, -1, 0}, 1, &(struct timespec){0, 100000}),
                EAGAIN);
          isatty(1); /* This gives the console's server something to crash in. */
          WORKS(post(queue, child, (char[]){'a' + step, 0}));
          *total = before + 1;
        }
      });
    }
    for (int at = 0; at < 15; at++) IS(take(queue, 1 + at % 3, 0), 'a' + at / 3);
    while (wait(0) > 0) continue;
    long *total = shmat(segment, 0, 0);
    IS(*total, 15);
    IS(semctl(lock, 0, GETVAL), 1);
    FAILS(take(queue, 0, IPC_NOWAIT), ENOMSG);
    WORKS(shmctl(segment, IPC_RMID, 0));
    IS(segment_status(segment).shm_nattch, 1);
    WORKS(shmdt(total));
  }
  msgctl(queue, IPC_RMID, 0), semctl(lock, 0, IPC_RMID);
}

int main(int count, char **args) {
  self = args[0];
  key = 0x53000000 + getpid();
  set_limit(RLIMIT_CORE, 0);
  if (count == 3 && strcmp(args[1], "expect-2") == 0) {
    IS(semctl(atoi(args[2]), 0, GETVAL), 2);
    return 0;
  }
  if (count == 3) busy(atoi(args[2]));
  else keys(), queues(), semaphores(), undoing(), segments(), permissions(), busy(1);
  puts("done");
}
