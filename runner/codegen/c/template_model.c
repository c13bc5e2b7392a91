$banner
#include "$prefix.h"

#include <math.h>
#include <stddef.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || \
    defined(__ASSOCIATIVE_MATH__) || defined(_M_FP_FAST)
#error "Compile this file without -ffast-math, -Ofast or /fp:fast: it relies on NaN and on the order of additions."
#endif

/* Clang has no macro that tells of -funsafe-math-optimizations, so it is told to keep the order. */
#if defined(__clang__) && (__clang_major__ >= 13)
#pragma clang fp reassociate(off)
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

/* A loop whose length depends on the data ends in ${PREFIX}_FAULT after so many turns. */
#ifndef MOST_TURNS
#define MOST_TURNS 100000
#endif

#define RECORD_VERSION 0x43570001u
#define RECORD_HEAD 8u

typedef ${prefix}_real real;
$definitions
bool ${prefix}_is_arithmetic_sound(void)
{
    /* The compiler cannot know these, so it treats them as it does the state. */
    volatile real given[3] = {(real)1.0f, (real)1e-20f, (real)NAN};
    const real one = given[0];
    const real tiny = given[1];
    const real missing = given[2];
    const real sum = one + tiny;
    /* NaN is neither, unless the compiler assumes that there is none. */
    const bool is_ordered = (missing >= one) || (missing < one);
    return ((int)isnan(missing) != 0) && !is_ordered && ($rounded_off > (real)0.0f);
}

/* All bits set is NaN, which no step gets past. */
static void spoil(${prefix}_state *state)
{
    uint8_t *const bytes = (uint8_t *)state;
    for (size_t i = 0u; i < sizeof(${prefix}_state); i++) {
        bytes[i] = 0xFFu;
    }
}

${prefix}_status ${prefix}_init(${prefix}_state *state$parameter$init_parameter)
{
$init
}

${prefix}_status ${prefix}_step_with_warnings(
    ${prefix}_state *state$parameter, real dt, const ${prefix}_inputs *in, ${prefix}_outputs *out,
    uint32_t *warnings)
{
$step
}

${prefix}_status ${prefix}_step(
    ${prefix}_state *state$parameter, real dt, const ${prefix}_inputs *in, ${prefix}_outputs *out)
{
    uint32_t warnings = 0u;
    return ${prefix}_step_with_warnings(state$argument, dt, in, out, &warnings);
}

${prefix}_status ${prefix}_resume(
    ${prefix}_state *state$parameter, real seconds_asleep, const ${prefix}_inputs *in, ${prefix}_outputs *out)
{
    ${prefix}_inputs asleep = *in;
$asleep    return ${prefix}_step(state$argument, seconds_asleep, &asleep, out);
}

/* CRC-32, as in Ethernet and zlib, of all but the last word. */
static uint32_t checksum(const uint8_t record[])
{
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0u; i < (RECORD_HEAD + sizeof(${prefix}_state)); i++) {
        crc ^= (uint32_t)record[i];
        for (int32_t bit = 0; bit < 8; bit++) {
            crc = ((crc & 1u) != 0u) ? ((crc >> 1u) ^ 0xEDB88320u) : (crc >> 1u);
        }
    }
    return ~crc;
}

/* Words are in the processor's own byte order, like the state, so one with another order refuses the record. */
static void put_word(uint8_t place[], uint32_t word)
{
    const uint8_t *const bytes = (const uint8_t *)&word;
    for (int32_t i = 0; i < 4; i++) {
        place[i] = bytes[i];
    }
}

static bool has_word(const uint8_t place[], uint32_t word)
{
    const uint8_t *const bytes = (const uint8_t *)&word;
    return (place[0] == bytes[0]) && (place[1] == bytes[1]) && (place[2] == bytes[2]) && (place[3] == bytes[3]);
}

void ${prefix}_store(const ${prefix}_state *state, uint8_t record[${PREFIX}_RECORD_SIZE])
{
    const uint8_t *const bytes = (const uint8_t *)state;
    put_word(&record[0], RECORD_VERSION);
    put_word(&record[4], ${PREFIX}_STATE_LAYOUT);
    for (size_t i = 0u; i < sizeof(${prefix}_state); i++) {
        record[RECORD_HEAD + i] = bytes[i];
    }
    put_word(&record[RECORD_HEAD + sizeof(${prefix}_state)], checksum(record));
}

${prefix}_status ${prefix}_restore(${prefix}_state *state, const uint8_t record[${PREFIX}_RECORD_SIZE])
{
    uint8_t *const bytes = (uint8_t *)state;
    const bool is_ours = has_word(&record[0], RECORD_VERSION);
    const bool fits = has_word(&record[4], ${PREFIX}_STATE_LAYOUT);
    const bool is_whole = has_word(&record[RECORD_HEAD + sizeof(${prefix}_state)], checksum(record));
    if (!(is_ours && fits && is_whole)) {
        spoil(state);
        return ${PREFIX}_BAD_ARGUMENT;
    }
    for (size_t i = 0u; i < sizeof(${prefix}_state); i++) {
        bytes[i] = record[RECORD_HEAD + i];
    }
    return ${PREFIX}_OK;
}
