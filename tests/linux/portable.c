/* One program for every way of linking: start-up, thread-local storage, signals, memory and the
 * errors of common calls. It prints what happens, and QEMU says what should. */

#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define SHOW(call) show(#call, (errno = 0, (long)(call)))
#define PAGE 4096

static void show(const char *text, long result) {
  printf("%s = %ld%s%s\n", text, result, result == -1 ? " " : "", result == -1 ? strerror(errno) : "");
}

static __thread long own = 5;
static long total;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void *count(void *step) {
  for (int round = 0; round < 10000; round++) {
    pthread_mutex_lock(&lock);
    total += (long)step;
    own++;
    pthread_mutex_unlock(&lock);
  }
  return (void *)own;
}

static void threads(void) {
  pthread_t all[3];
  for (long n = 0; n < 3; n++) pthread_create(&all[n], NULL, count, (void *)(n + 1));
  void *result;
  for (int n = 0; n < 3; n++) pthread_join(all[n], &result);
  printf("total %ld, theirs %ld, own %ld\n", total, (long)result, own);
}

static sigjmp_buf escape;
static char alternate[65536], *guarded;

static void on_fault(int signal, siginfo_t *info, void *context) {
  char *here = context;
  printf("signal %d, code %d, offset %ld, alternate stack %d\n", signal, info->si_code,
         (char *)info->si_addr - guarded, here > alternate && here < alternate + sizeof alternate);
  siglongjmp(escape, 1);
}

static void on_alarm(int signal) { (void)signal; }

static void signals(void) {
  sigaltstack(&(stack_t){.ss_sp = alternate, .ss_size = sizeof alternate}, NULL);
  struct sigaction fault = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
  sigaction(SIGSEGV, &fault, NULL);
  guarded = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (!sigsetjmp(escape, 1)) *(volatile char *)(guarded + 9) = 1;

  int ends[2];
  char byte;
  SHOW(pipe(ends));
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 20000}, {0, 20000}}, NULL);
  SHOW(read(ends[0], &byte, 1));
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);
  SHOW(poll(&(struct pollfd){ends[1], POLLOUT, 0}, 1, 0));
  signal(SIGPIPE, SIG_IGN);
  close(ends[0]);
  SHOW(write(ends[1], "x", 1));
  SHOW(lseek(ends[1], 0, SEEK_SET));
  close(ends[1]);
}

static void files(void) {
  int file;
  SHOW(file = open("data", O_RDWR | O_CREAT | O_EXCL, 0600));
  SHOW(open("data", O_CREAT | O_EXCL, 0600));
  SHOW(open("data/under", O_RDONLY));
  SHOW(open(".", O_WRONLY));
  SHOW(symlink("loop", "loop") + open("loop", O_RDONLY));
  SHOW(rename("data", "/tmp/data"));
  SHOW(pwrite(file, "end", 3, PAGE));
  char *shared = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  char *private = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  private[PAGE] = 'p';
  shared[PAGE + 1] = 's';
  char text[8] = "";
  SHOW(unlink("data") + pread(file, text, sizeof text, PAGE));
  printf("file %s, shared %s, private %s\n", text, shared + PAGE, private + PAGE);
  SHOW(mprotect(shared + 1, PAGE, PROT_READ));
}

static void processes(char *self) {
  char *big = malloc(8 << 20);
  memset(big, 'a', 8 << 20);
  big = realloc(big, 16 << 20);
  int status;
  fflush(stdout);
  if (fork() == 0) {
    big[12345] = 'b';
    raise(SIGTERM);
  }
  wait(&status);
  printf("child's signal %d, parent's byte %c\n", WTERMSIG(status), big[12345]);
  fflush(stdout);
  pid_t child;
  posix_spawn(&child, self, NULL, NULL, (char *[]){"renamed", "", NULL}, (char *[]){"A=1", NULL});
  waitpid(child, &status, 0);
  printf("child's status %d\n", WEXITSTATUS(status));
  SHOW(wait(NULL));
}

int main(int argc, char **argv) {
  printf("%s, %d arguments, A is %s, page %lu, %.15g\n", argv[0], argc, getenv("A") ?: "unset",
         getauxval(AT_PAGESZ), exp(argc));
  if (argc > 1) return 7;
  threads();
  signals();
  files();
  processes(argv[0]);
  return 11;
}
