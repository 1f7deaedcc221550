/* The compiler's bit counts and branch hints, as course programs spell them. The plain counts take
 * an unsigned int, and those that end in L a long. CLZ and CTZ of 0 are undefined. */
#pragma once

#ifndef CLZ
#define CLZ(n) __builtin_clz(n)
#endif
#ifndef CLZL
#define CLZL(n) __builtin_clzl(n)
#endif
#ifndef CTZ
#define CTZ(n) __builtin_ctz(n)
#endif
#ifndef CTZL
#define CTZL(n) __builtin_ctzl(n)
#endif
#ifndef FFS
#define FFS(n) __builtin_ffs(n)
#endif
#ifndef FFSL
#define FFSL(n) __builtin_ffsl(n)
#endif
#ifndef POPCOUNT
#define POPCOUNT(n) __builtin_popcount(n)
#endif
#ifndef POPCOUNTL
#define POPCOUNTL(n) __builtin_popcountl(n)
#endif
#ifndef CLZLL
#define CLZLL(n) __builtin_clzll(n)
#endif
#ifndef UNREACHABLE
#define UNREACHABLE() __builtin_unreachable()
#endif
#ifndef likely
#define likely(test) __builtin_expect(!!(test), 1)
#endif
#ifndef unlikely
#define unlikely(test) __builtin_expect(!!(test), 0)
#endif
