/* What the kernel needs from C that Cython cannot say. */
#ifndef CMTW_SUPPORT_H
#define CMTW_SUPPORT_H

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* Finite infinities, so that no difference is NaN. A forbidden leg ends after any window. */
#define CMTW_NEVER 1e25
#define CMTW_FORBIDDEN 1e30

#ifdef CMTW_CHECKED
#define CMTW_IS_CHECKED 1
#define cmtw_expect(holds) \
    ((holds) ? (void)0 : (fprintf(stderr, "%s:%d: bounds check\n", __FILE__, __LINE__), abort()))
#else
#define CMTW_IS_CHECKED 0
#define cmtw_expect(holds) ((void)0)
#endif

static inline double cmtw_clock(void) {
    struct timespec now;
#ifdef _WIN32
    timespec_get(&now, TIME_UTC);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
