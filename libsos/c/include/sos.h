/* The SOS system calls, with the names and types that the UNSW SOS course gives them.
 *
 * A call that fails returns -1 and leaves the cause in sos_errno and errno. Descriptors are the
 * C library's too. The calls go through the thread's IPC buffer, so a signal handler must not
 * make one. */
#pragma once

#include <sel4/sel4.h>
#include <sossysnr.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SOS_IPC_EP_CAP SOS_SYSTEM_CALLS

#define PROCESS_MAX_FILES 1024
#define MAX_IO_BUF 0x1000
#define N_NAME 32

#define FM_EXEC 1
#define FM_WRITE 2
#define FM_READ 4
typedef int fmode_t;

#define ST_FILE 1
#define ST_SPECIAL 2
typedef int st_type_t;

/* <sys/stat.h> and <fcntl.h> define st_ctime as st_ctim.tv_sec, and st_atime likewise. Both
 * spellings name the same word here, so the order of includes does not matter. */
#pragma push_macro("st_ctime")
#pragma push_macro("st_atime")
#undef st_ctime
#undef st_atime
typedef struct {
  st_type_t st_type;
  fmode_t st_fmode;
  unsigned st_size;
  /* Milliseconds since 1970. */
  __extension__ union {
    long st_ctime;
    struct { long tv_sec; } st_ctim;
  };
  __extension__ union {
    long st_atime;
    struct { long tv_sec; } st_atim;
  };
} sos_stat_t;
#pragma pop_macro("st_ctime")
#pragma pop_macro("st_atime")

typedef struct {
  pid_t pid;
  unsigned size;  /* In pages. */
  unsigned stime; /* When it started, in milliseconds since boot. */
  char command[N_NAME];
} sos_process_t;

/* The cause of the last failure in any thread. errno has this thread's. */
extern int sos_errno;

/* Any call by its number, with up to six arguments. Returns word 0 of the answer as it is, so a
 * failure is minus its error number. */
long sos_syscall(long number, long a, long b, long c, long d, long e, long f);

/* `mode` is O_RDONLY, O_WRONLY or O_RDWR. A missing file is created. */
int sos_open(const char *path, fmode_t mode);
int sos_close(int file);
int sos_read(int file, char *buffer, size_t count) __asm__("sos_sys_read");
int sos_write(int file, const char *buffer, size_t count) __asm__("sos_sys_write");
int sos_stat(const char *path, sos_stat_t *status);

/* The name of entry `position` of the working directory. Returns its length, 0 just past the last
 * entry, and -1 beyond that. */
int sos_getdirent(int position, char *name, size_t size);
int sos_opendir(const char *path);
int sos_dirread(int directory, int position, char *name, size_t size);

pid_t sos_process_create(const char *path);
int sos_process_delete(pid_t pid);
pid_t sos_my_id(void);
/* Fills in at most `max` processes, and returns how many. */
int sos_process_status(sos_process_t *processes, unsigned max);
/* Waits until `pid` ends, or any process if it is -1, and returns which one did. */
pid_t sos_process_wait(pid_t pid);

/* Microseconds since boot. */
int64_t sos_time_stamp(void);
void sos_usleep(int microseconds);

/* New zeroed memory with `protection` (PROT_READ, PROT_WRITE), or (void *)-1. */
void *sos_mmap(size_t size, int protection);
int sos_munmap(void *address, size_t size);
/* Moves the end of the heap, or with NULL reads it. malloc moves it too: use one or the other. */
void *sos_brk(void *end);
/* Sets the stack's limit, and returns the pages that it may now have. */
long sos_grow_stack(size_t pages);
/* Shares whole pages with every process that shares the same addresses. With `writable`, the
 * others may write them. */
int sos_share_vm(void *address, size_t size, int writable);

/* The older names. */
int sos_sys_open(const char *path, fmode_t mode);
int sos_sys_close(int file);
int sos_sys_read(int file, char *buffer, size_t count);
int sos_sys_write(int file, const char *buffer, size_t count);
int64_t sos_sys_time_stamp(void);
void sos_sys_usleep(int milliseconds);

/* Programs from the years of those names define a sos_read and a sos_write of their own, with two
 * parameters. The number of arguments tells the two kinds apart. */
size_t sos_own_read(void *data, size_t count) __asm__("sos_read");
size_t sos_own_write(void *data, size_t count) __asm__("sos_write");
#define SOS_BY_COUNT(first, second, third, name, ...) name
#define sos_read(...) SOS_BY_COUNT(__VA_ARGS__, sos_read, sos_own_read, 0)(__VA_ARGS__)
#define sos_write(...) SOS_BY_COUNT(__VA_ARGS__, sos_write, sos_own_write, 0)(__VA_ARGS__)

/* From here on the C library's open() acts as sos_open does when it is given only an access mode,
 * and standard output is written line by line. In a program that includes <syscalls.h>, this has
 * been called before main starts. */
void sosapi_init_syscall_table(void);

/* Tells libsos that the program knows of SOS, so that open("console") may mean the console. */
#ifndef SOS_BUILDING_LIBRARY
__attribute__((weak)) char sos_header_included = 1;
#endif

#ifdef __cplusplus
}
#endif
