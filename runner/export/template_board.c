/* A whole program for an emulated Cortex-M. It replays samples.bin, in which a row is dt and the inputs, and for
 * each row writes a report and the outputs to results.bin. Files are reached by semihosting. */
#include "$prefix.h"

#include <string.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define TIMER_CONTROL REGISTER(0xE000E010u)
#define TIMER_RELOAD REGISTER(0xE000E014u)
#define TIMER_VALUE REGISTER(0xE000E018u)
#define COPROCESSOR_ACCESS REGISTER(0xE000ED88u)
#define PAINT 0xA5C3E187u

enum { OPEN = 1, WRITE = 5, READ = 6, EXIT = 0x18, FINISHED = 0x20026, FAILED = 0x20023 };
enum { TIMER_BITS = 24, PAINTED_WORDS = $painted, CALIBRATION_TURNS = $turns };

extern uint32_t stack_top[], data_image[], data_start[], data_end[], zeroed_end[];
static volatile uint32_t wraps;

static int host(int operation, const void *arguments)
{
    register int result __asm__("r0") = operation;
    register const void *block __asm__("r1") = arguments;
    __asm__ volatile("bkpt 0xAB" : "+r"(result) : "r"(block) : "memory");
    return result;
}

static int transfer(int operation, const void *what, uint32_t second, uint32_t third)
{
    const uint32_t arguments[] = {(uint32_t)what, second, third};
    return host(operation, arguments);
}

static void crash(void) { host(EXIT, (void *)FAILED); }

static void count_wrap(void) { wraps++; }

/* Time on the emulator is a count of instructions. Inlined, so that the stack below is the step's alone. */
static inline __attribute__((always_inline)) uint32_t ticks(void)
{
    uint32_t turns, left;
    do {
        turns = wraps;
        left = TIMER_VALUE;
    } while (turns != wraps);
    return (turns << TIMER_BITS) + ((0u - left) & ((1u << TIMER_BITS) - 1u));
}

static __attribute__((noinline)) void replay(void)
{
    static ${prefix}_state state;
    static struct { ${prefix}_real dt; ${prefix}_inputs in; } sample;
    static struct { uint32_t ticks, status; ${prefix}_outputs out; } report;
    const void *samples = (void *)transfer(OPEN, "samples.bin", 1, 11);
    const void *results = (void *)transfer(OPEN, "results.bin", 5, 11);
    uint32_t header[4] = {sizeof report}, turns = CALIBRATION_TURNS, *stack, *deepest;

    TIMER_RELOAD = (1u << TIMER_BITS) - 1u;
    TIMER_VALUE = 0;
    TIMER_CONTROL = 7;
    __asm__ volatile("mov %0, sp" : "=r"(stack));
    for (volatile uint32_t *word = stack - PAINTED_WORDS; word < stack; word++) {
        *word = PAINT;
    }
    /* The ticks for nothing, and for two instructions a turn. */
    uint32_t start = ticks();
    header[1] = ticks() - start;
    start = ticks();
    __asm__ volatile(".syntax unified\n1: subs %0, #1\nbne 1b" : "+l"(turns) : : "cc");
    header[2] = ticks() - start;

    (void)$init;
    while (report.status == 0 && transfer(READ, samples, (uint32_t)&sample, $row_bytes) == 0) {
        TIMER_VALUE = 0; /* Then only a step of millions of instructions is interrupted, and uses more stack. */
        start = ticks();
        report.status = $step;
        report.ticks = ticks() - start;
        transfer(WRITE, results, (uint32_t)&report, sizeof report);
    }
    for (deepest = stack - PAINTED_WORDS; *(volatile uint32_t *)deepest == PAINT && deepest < stack; deepest++) {
    }
    header[3] = 4u * (uint32_t)(stack - deepest);
    transfer(WRITE, results, (uint32_t)header, sizeof header);
}

void reset(void)
{
#ifdef __ARM_FP
    COPROCESSOR_ACCESS |= 0xFu << 20;
    __asm__ volatile("dsb\nisb");
#endif
    memcpy(data_start, data_image, (size_t)((char *)data_end - (char *)data_start));
    memset(data_end, 0, (size_t)((char *)zeroed_end - (char *)data_end));
    replay();
    host(EXIT, (void *)FINISHED);
}

__attribute__((section(".vectors"), used)) static void (*const vectors[16])(void) = {
    (void (*)(void))stack_top, reset, crash, crash, crash, crash, crash, [15] = count_wrap,
};
