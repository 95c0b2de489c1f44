/* One row of the prefix table, in a portable form and in AVX2. Both give the same bits. */
#ifndef RMPSD_ROWS_H
#define RMPSD_ROWS_H

#include <math.h>
#include <stdint.h>

/* row[s] becomes the running maximum, starting from `best`, of row[s] + the gain at shift s. */
static void rmpsd_row_portable(double *row, int64_t count, const double *suffix, const double *quality,
                               int64_t size, double value, double rent, double best)
{
    if (size == 1) {
        for (int64_t s = 0; s < count; s++) {
            double here = row[s] + (value - rent) * quality[s];
            row[s] = best = best > here ? best : here;
        }
    } else {
        for (int64_t s = 0; s < count; s++) {
            double here = row[s] + (value * (suffix[s] - suffix[s + size]) - rent * quality[s]);
            row[s] = best = best > here ? best : here;
        }
    }
}

#if (defined(__x86_64__) && defined(__GNUC__)) || (defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__))
#include <immintrin.h>

#ifdef __GNUC__
#include <cpuid.h>
#define RMPSD_AVX2 __attribute__((target("avx2")))
#define rmpsd_cpuid(leaf, out) __cpuid_count(leaf, 0, out[0], out[1], out[2], out[3])
static unsigned rmpsd_saved_registers(void)
{
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#else
#include <intrin.h>
#define RMPSD_AVX2
#define rmpsd_cpuid(leaf, out) __cpuidex((int *)out, leaf, 0)
#define rmpsd_saved_registers() ((unsigned)_xgetbv(0))
#endif

/* The processor must have AVX2, and the operating system must save its registers. */
static int rmpsd_has_vectors(void)
{
    unsigned out[4];
    rmpsd_cpuid(0, out);
    if (out[0] < 7) return 0;
    rmpsd_cpuid(1, out);
    if (!(out[2] >> 27 & 1) || (rmpsd_saved_registers() & 6) != 6) return 0;
    rmpsd_cpuid(7, out);
    return out[1] >> 5 & 1;
}

RMPSD_AVX2 static inline __m256d rmpsd_running_max(__m256d x)
{
    x = _mm256_max_pd(x, _mm256_movedup_pd(x));
    return _mm256_max_pd(x, _mm256_permute4x64_pd(x, 0x54));
}

/* Stores eight cells. Only one maximum waits for the eight before. */
RMPSD_AVX2 static inline __m256d rmpsd_store_eight(double *row, __m256d low, __m256d high, __m256d best)
{
    low = rmpsd_running_max(low);
    high = _mm256_max_pd(rmpsd_running_max(high), _mm256_permute4x64_pd(low, 0xFF));
    _mm256_storeu_pd(row, _mm256_max_pd(low, best));
    _mm256_storeu_pd(row + 4, _mm256_max_pd(high, best));
    return _mm256_max_pd(best, _mm256_permute4x64_pd(high, 0xFF));
}

RMPSD_AVX2 static void rmpsd_row_vector(double *row, int64_t count, const double *suffix,
                                        const double *quality, int64_t size, double value, double rent)
{
    __m256d best = _mm256_set1_pd(-INFINITY);
    int64_t s = 0;
    if (size == 1) {
        const __m256d weight = _mm256_set1_pd(value - rent);
#define RMPSD_CELLS(s) _mm256_add_pd(_mm256_loadu_pd(row + s), _mm256_mul_pd(weight, _mm256_loadu_pd(quality + s)))
        for (; s + 8 <= count; s += 8)
            best = rmpsd_store_eight(row + s, RMPSD_CELLS(s), RMPSD_CELLS(s + 4), best);
#undef RMPSD_CELLS
    } else {
        const __m256d values = _mm256_set1_pd(value), rents = _mm256_set1_pd(rent);
#define RMPSD_CELLS(s) _mm256_add_pd(_mm256_loadu_pd(row + s), _mm256_sub_pd( \
        _mm256_mul_pd(values, _mm256_sub_pd(_mm256_loadu_pd(suffix + s), _mm256_loadu_pd(suffix + s + size))), \
        _mm256_mul_pd(rents, _mm256_loadu_pd(quality + s))))
        for (; s + 8 <= count; s += 8)
            best = rmpsd_store_eight(row + s, RMPSD_CELLS(s), RMPSD_CELLS(s + 4), best);
#undef RMPSD_CELLS
    }
    double carried = _mm_cvtsd_f64(_mm256_castpd256_pd128(best));
    _mm256_zeroupper();
    rmpsd_row_portable(row + s, count - s, suffix + s, quality + s, size, value, rent, carried);
}

#else

static int rmpsd_has_vectors(void) { return 0; }
#define rmpsd_row_vector(...) rmpsd_row_portable(__VA_ARGS__, -INFINITY)

#endif
#endif
