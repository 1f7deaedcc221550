/* The small macros that course programs take for granted. */
#pragma once

#include <utils/page.h>
#include <utils/time.h>

#define UNUSED __attribute__((unused))
#define BIT(n) (1ul << (n))
#define MASK(n) (BIT(n) - 1ul)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define ROUND_DOWN(n, step) ((n) / (step) * (step))
#define ROUND_UP(n, step) ROUND_DOWN((n) + (step) - 1, step)
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif
