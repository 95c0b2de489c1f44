/* Hints for large arrays that are read or written out of order. Either may do nothing. */
#ifndef RMPSD_HINTS_H
#define RMPSD_HINTS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __GNUC__
#define rmpsd_prefetch(address) __builtin_prefetch(address)
#else
#define rmpsd_prefetch(address) ((void)0)
#endif

#ifdef __linux__
#include <sys/mman.h>
#endif

/* Large pages save most page faults and TLB misses. NumPy asks for them in the same way. */
static inline void rmpsd_prefer_large_pages(void *data, size_t size)
{
#ifdef MADV_HUGEPAGE
    size_t skipped = 4096 - (uintptr_t)data % 4096;
    if (size >= (size_t)1 << 22) madvise((char *)data + skipped, size - skipped, MADV_HUGEPAGE);
#endif
}

#endif
