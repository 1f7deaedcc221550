/* The atomic operations that the parallel structures are written in. */
#pragma once

#define LOAD(place) __atomic_load_n(place, __ATOMIC_SEQ_CST)
#define STORE(place, value) __atomic_store_n(place, value, __ATOMIC_SEQ_CST)
#define EXCHANGE(place, value) __atomic_exchange_n(place, value, __ATOMIC_SEQ_CST)
#define FETCH_ADD(place, amount) __atomic_fetch_add(place, amount, __ATOMIC_SEQ_CST)
/* True if it found `expected` there, and so stored `value`. */
#define REPLACE(place, expected, value) __sync_bool_compare_and_swap(place, expected, value)
