/* Bits, sizes and rounding, as course programs spell them. */
#pragma once

#define BIT(n) (1ul << (n))
#define MASK(n) (BIT(n) - 1ul)
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define ROUND_DOWN(n, step) ((n) / (step) * (step))
#define ROUND_UP(n, step) ROUND_DOWN((n) + (step) - 1, step)
#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif

/* A program may have these of its own. */
#ifndef IS_ALIGNED
#define IS_ALIGNED(n, bits) (((n) & MASK(bits)) == 0)
#endif
#ifndef IS_POWER_OF_2
#define IS_POWER_OF_2(n) ((n) != 0 && ((n) & ((n) - 1)) == 0)
#endif
#ifndef ALIGN_DOWN
#define ALIGN_DOWN(n, step) ROUND_DOWN(n, step)
#endif
#ifndef ALIGN_UP
#define ALIGN_UP(n, step) ROUND_UP(n, step)
#endif
#ifndef DIV_ROUND_UP
#define DIV_ROUND_UP(n, divisor) (((n) + (divisor) - 1) / (divisor))
#endif
#ifndef LOG_BASE_2
#define LOG_BASE_2(n) (63 - __builtin_clzl(n))
#endif
