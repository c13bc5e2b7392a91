$banner
#include "$prefix.h"

#include <math.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(__ASSOCIATIVE_MATH__)
#error "Compile this file without -ffast-math or -Ofast: it relies on NaN and on the order of additions."
#endif

/* Define this as nothing for less flash and more time. */
#ifndef UNROLLED
#if defined(__clang__) || (defined(__GNUC__) && (__GNUC__ >= 8))
#define UNROLLED _Pragma("GCC unroll 12")
#else
#define UNROLLED
#endif
#endif

#ifdef __GNUC__
#define INLINED static inline __attribute__((always_inline))
#else
#define INLINED static inline
#endif

typedef ${prefix}_real real;
$definitions
${prefix}_status ${prefix}_init(${prefix}_state *state$init_parameter)
{
$init
}

${prefix}_status ${prefix}_step(
    ${prefix}_state *state, real dt, const ${prefix}_inputs *in, ${prefix}_outputs *out)
{
$step
}
