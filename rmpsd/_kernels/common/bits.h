/* The place of the lowest bit that is set. There must be one. */
#ifndef RMPSD_BITS_H
#define RMPSD_BITS_H

#include <stdint.h>

static inline int rmpsd_lowest_bit(uint64_t bits)
{
#ifdef __GNUC__
    return __builtin_ctzll(bits);
#else
    int place = 0;
    for (; !(bits & 1); bits >>= 1) place++;
    return place;
#endif
}

#endif
