/* Ranks a few distinct keys by counting, without a branch. Unrolled to a fixed width, the counts stay in
   vector registers, which takes a third of the instructions that a loop of any width does. */
#ifndef RMPSD_RANKS_H
#define RMPSD_RANKS_H

#include <stdint.h>

#define RMPSD_RANKED 24

#ifdef __GNUC__
typedef int32_t rmpsd_four __attribute__((vector_size(16), aligned(4), may_alias));

static inline __attribute__((always_inline)) void rmpsd_rank_within(
    const int32_t *keys, int64_t count, int32_t *ranks, int vectors)
{
    rmpsd_four smaller[RMPSD_RANKED / 4] = {{0}};
    for (int64_t other = 0; other < count; other++) {
#pragma GCC unroll 6
        for (int at = 0; at < vectors; at++) smaller[at] -= ((const rmpsd_four *)keys)[at] > keys[other];
    }
#pragma GCC unroll 6
    for (int at = 0; at < vectors; at++) ((rmpsd_four *)ranks)[at] = smaller[at];
}
#endif

/* Both arrays have RMPSD_RANKED entries, and all keys are set. ranks[at] gets how many of the first `count`
   are below keys[at]. */
static inline void rmpsd_rank(const int32_t *keys, int64_t count, int32_t *ranks)
{
#ifdef __GNUC__
    if (count <= 12) rmpsd_rank_within(keys, count, ranks, 3);
    else rmpsd_rank_within(keys, count, ranks, RMPSD_RANKED / 4);
#else
    for (int64_t at = 0; at < count; at++) {
        ranks[at] = 0;
        for (int64_t other = 0; other < count; other++) ranks[at] += keys[other] < keys[at];
    }
#endif
}

#endif
