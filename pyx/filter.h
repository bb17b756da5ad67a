/* The insertion filter: the gaps of a route where a customer may fit at a small enough detour.
 * It has a plain form, and an AVX2 form that is chosen at run time. Both give the same answer. */
#ifndef CMTW_FILTER_H
#define CMTW_FILTER_H

typedef struct {
    const double *inbound;  /* by node: the time from it to the customer */
    const double *outbound; /* by node: the time from the customer to it */
    const double *windows;  /* open, close, open, close, ... */
    int window_count;
    double service;
    double tolerance;
} cmtw_probe;

/* Gap i lies between node[i] and node[i + 1]. The arrays are padded beyond the last gap. */
typedef int (*cmtw_filter)(const cmtw_probe *probe, const int *node, const double *leg,
                           const double *early, const double *late, int gaps, double longest,
                           int *found);

static int cmtw_filter_plain(const cmtw_probe *probe, const int *node, const double *leg,
                             const double *early, const double *late, int gaps, double longest,
                             int *found) {
    int count = 0;
    for (int i = 0; i < gaps; i++) {
        double in = probe->inbound[node[i]], out = probe->outbound[node[i + 1]];
        double arrival = early[i] + in - probe->tolerance;
        double latest = late[i + 1] - out - (probe->service - probe->tolerance);
        if (!(in + out - leg[i] < longest && arrival <= latest)) continue;
        int fits = 0;
        for (int w = 0; w < 2 * probe->window_count; w += 2)
            fits |= (probe->windows[w] <= latest) & (arrival <= probe->windows[w + 1]);
        found[count] = i;
        count += fits;
    }
    return count;
}

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

/* Four loads, because the gather instruction is slower on many processors. */
#define CMTW_PICK(row, at) _mm256_setr_pd((row)[(at)[0]], (row)[(at)[1]], (row)[(at)[2]], (row)[(at)[3]])
#define CMTW_AT_MOST(a, b) _mm256_cmp_pd(a, b, _CMP_LE_OQ)

__attribute__((target("avx2"))) static int
cmtw_filter_avx2(const cmtw_probe *probe, const int *node, const double *leg, const double *early,
                 const double *late, int gaps, double longest, int *found) {
    const double *inbound = probe->inbound, *outbound = probe->outbound, *windows = probe->windows;
    const __m256d tolerance = _mm256_set1_pd(probe->tolerance), most = _mm256_set1_pd(longest);
    const __m256d stay = _mm256_set1_pd(probe->service - probe->tolerance);
    int count = 0;
    for (int i = 0; i < gaps; i += 4) {
        __m256d in = CMTW_PICK(inbound, node + i), out = CMTW_PICK(outbound, node + i + 1);
        __m256d arrival = _mm256_loadu_pd(early + i) + in - tolerance;
        __m256d latest = _mm256_loadu_pd(late + i + 1) - out - stay;
        __m256d near = _mm256_cmp_pd(in + out - _mm256_loadu_pd(leg + i), most, _CMP_LT_OQ);
        int lanes = _mm256_movemask_pd(_mm256_and_pd(near, CMTW_AT_MOST(arrival, latest)));
        if (!lanes) continue;
        __m256d fits = _mm256_setzero_pd();
        for (int w = 0; w < 2 * probe->window_count; w += 2) {
            __m256d opened = CMTW_AT_MOST(_mm256_set1_pd(windows[w]), latest);
            __m256d unclosed = CMTW_AT_MOST(arrival, _mm256_set1_pd(windows[w + 1]));
            fits = _mm256_or_pd(fits, _mm256_and_pd(opened, unclosed));
        }
        lanes &= _mm256_movemask_pd(fits);
        for (int lane = 0; lane < 4; lane++) {
            found[count] = i + lane;
            count += (lanes >> lane) & (i + lane < gaps);
        }
    }
    return count;
}

static inline cmtw_filter cmtw_fastest_filter(void) {
    return __builtin_cpu_supports("avx2") ? cmtw_filter_avx2 : cmtw_filter_plain;
}
#else
static inline cmtw_filter cmtw_fastest_filter(void) { return cmtw_filter_plain; }
#endif

#endif
