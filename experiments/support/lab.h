/* What the C code of every experiment has. Times are in nanoseconds. */
#pragma once

#include "protocols.h"
#include <sos/threads.h>

/* It is open, and allows priorities up to 229. The function that `Lab.call` runs is at 220. */
extern sos_kit_t lab_kit;

/* The value of a call. If that is negative the thread faults, at an address that shows the line
 * and the error number in hexadecimal digits: 0xbad0120022 is line 120 and EINVAL (22). */
#define MUST(call) lab_must(call, __LINE__)
long lab_must(long result, unsigned line);

/* Uses up so much of the calling thread's time. */
void lab_work(uint64_t nanoseconds);
void lab_sleep(uint64_t nanoseconds);
/* Tells the host to begin measuring, or to end. */
void lab_mark(void);
/* Maps the first of `frames` at the page of `address`. */
void lab_map(uint64_t address, sos_cap_t frames);
/* Below `limit`. The same numbers come in every run. */
uint64_t lab_random(uint64_t limit);
/* Creates and starts one of 64 threads. */
sos_thread_t *lab_thread(void (*entry)(void *), void *argument, sos_thread_options_t options);

/* In a lab that owns the timer: blocks until its interrupt at `time`. One thread may use this. */
void lab_await_interrupt(uint64_t time);

typedef volatile struct {
  uint64_t start, period, cost, target, count, misses;
} script_t;

extern script_t lab_scripts[16];

/* The roles, each of which takes a script. actor.ts has the same for workers. */

/* Counts stretches of work of `cost`. */
void act_spin(void *script);
/* Works for up to `cost` and sleeps for up to `period`, at random, on the timer `target`. */
void act_bursts(void *script);
/* Counts jobs of `cost`, one in every `period` from `start`, by the timer `target`. A job that
 * outlasts its period is a miss, and the next period begins at its end. */
void act_periodic(void *script);
/* Counts jobs of `cost` and misses under the EDF scheduler `target`. */
void act_edf(void *script);
/* Counts calls for `cost` of work to the server `target`. One that fails is a miss. */
void act_client(void *script);
/* Serves the endpoint `target`. */
void act_server(void *script);
