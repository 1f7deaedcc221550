/* The compiler's attributes, as course programs spell them. */
#pragma once

#define UNUSED __attribute__((unused))
#ifndef ALIGN
#define ALIGN(bytes) __attribute__((aligned(bytes)))
#endif
#ifndef NORETURN
#define NORETURN __attribute__((noreturn))
#endif
#ifndef NO_INLINE
#define NO_INLINE __attribute__((noinline))
#endif
#ifndef PACKED
#define PACKED __attribute__((packed))
#endif
#ifndef WEAK
#define WEAK __attribute__((weak))
#endif
