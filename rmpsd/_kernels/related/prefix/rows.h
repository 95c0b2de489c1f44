/* One row of the prefix table, in a portable form and in AVX2. Both give the same bits. */
#ifndef RMPSD_ROWS_H
#define RMPSD_ROWS_H

#include <math.h>
#include <stdint.h>

/* How many rows of one item each go through the registers together. */
#define RMPSD_BAND 32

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

/* Stores four cells. Only one maximum waits for the four before. Registers of two cells are quicker than
   those of four, across whose halves a running maximum moves slowly. */
RMPSD_AVX2 static inline __m128d rmpsd_store_four(double *row, __m128d low, __m128d high, __m128d best)
{
    low = _mm_max_pd(low, _mm_movedup_pd(low));
    high = _mm_max_pd(_mm_max_pd(high, _mm_movedup_pd(high)), _mm_unpackhi_pd(low, low));
    _mm_storeu_pd(row, _mm_max_pd(low, best));
    _mm_storeu_pd(row + 2, _mm_max_pd(high, best));
    return _mm_max_pd(best, _mm_unpackhi_pd(high, high));
}

RMPSD_AVX2 static void rmpsd_row_vector(double *row, int64_t count, const double *suffix,
                                        const double *quality, int64_t size, double value, double rent)
{
    __m128d best = _mm_set1_pd(-INFINITY);
    int64_t s = 0;
    if (size == 1) {
        const __m128d weight = _mm_set1_pd(value - rent);
#define RMPSD_CELLS(s) _mm_add_pd(_mm_loadu_pd(row + s), _mm_mul_pd(weight, _mm_loadu_pd(quality + s)))
        for (; s + 4 <= count; s += 4) best = rmpsd_store_four(row + s, RMPSD_CELLS(s), RMPSD_CELLS(s + 2), best);
#undef RMPSD_CELLS
    } else {
        const __m128d values = _mm_set1_pd(value), rents = _mm_set1_pd(rent);
#define RMPSD_CELLS(s) _mm_add_pd(_mm_loadu_pd(row + s), _mm_sub_pd( \
        _mm_mul_pd(values, _mm_sub_pd(_mm_loadu_pd(suffix + s), _mm_loadu_pd(suffix + s + size))), \
        _mm_mul_pd(rents, _mm_loadu_pd(quality + s))))
        for (; s + 4 <= count; s += 4) best = rmpsd_store_four(row + s, RMPSD_CELLS(s), RMPSD_CELLS(s + 2), best);
#undef RMPSD_CELLS
    }
    rmpsd_row_portable(row + s, count - s, suffix + s, quality + s, size, value, rent, _mm_cvtsd_f64(best));
}

/* A band of rows, each one shift behind the one above, so that all read the same quality and none waits for
   a running maximum. Lane l of register r is row 8 l + r. `tops` gets at least each row's last cell.
   Reads `count + RMPSD_BAND` qualities. */
RMPSD_AVX2 static void rmpsd_band(const double *row, double *out, int64_t count, const double *quality,
                                  const double *weights, double *tops)
{
    __m256d w[8], ends[8], none = _mm256_set1_pd(-INFINITY);
    __m256d r0 = none, r1 = none, r2 = none, r3 = none, r4 = none, r5 = none, r6 = none, r7 = none;
    for (int r = 0; r < 8; r++) w[r] = _mm256_set_pd(weights[24 + r], weights[16 + r], weights[8 + r], weights[r]);
    for (int64_t t = 0; t < count + RMPSD_BAND; t++) {
        const __m256d q = _mm256_broadcast_sd(quality + t), turned = _mm256_permute4x64_pd(r7, 0x93);
        const __m256d above = _mm256_blend_pd(turned, t < count ? _mm256_broadcast_sd(row + t) : none, 1);
        if (t >= RMPSD_BAND) _mm_store_sd(out + t - RMPSD_BAND, _mm256_castpd256_pd128(turned));
#define RMPSD_STEP(i, from) r##i = _mm256_max_pd(r##i, _mm256_add_pd(from, _mm256_mul_pd(w[i], q)))
        RMPSD_STEP(7, r6); RMPSD_STEP(6, r5); RMPSD_STEP(5, r4); RMPSD_STEP(4, r3);
        RMPSD_STEP(3, r2); RMPSD_STEP(2, r1); RMPSD_STEP(1, r0); RMPSD_STEP(0, above);
#undef RMPSD_STEP
    }
    ends[0] = r0; ends[1] = r1; ends[2] = r2; ends[3] = r3; ends[4] = r4; ends[5] = r5; ends[6] = r6; ends[7] = r7;
    for (int r = 0; r < 8; r++) {
        double lanes[4];
        _mm256_storeu_pd(lanes, ends[r]);
        for (int l = 0; l < 4; l++) tops[8 * l + r] = lanes[l];
    }
    _mm256_zeroupper();
}

#else

static int rmpsd_has_vectors(void) { return 0; }
#define rmpsd_band(...) ((void)0)
#define rmpsd_row_vector(...) rmpsd_row_portable(__VA_ARGS__, -INFINITY)

#endif
#endif
