$banner

/* FMI 2.0 for co-simulation. One fmi2DoStep is one sample, with the inputs that were set before it.
 * The first sample, for which dt is 0, is taken at the end of initialisation. */
#include "$prefix.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifndef WITHOUT_FMI_HEADERS
#include "fmi2Functions.h"
#else
/* As much of the standard's interface as this file needs. */
#ifdef _WIN32
#define FMI2_Export __declspec(dllexport)
#else
#define FMI2_Export __attribute__((visibility("default")))
#endif
typedef void *fmi2Component, *fmi2ComponentEnvironment, *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef char fmi2Byte;
typedef const char *fmi2String;
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error, fmi2Fatal, fmi2Pending } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef enum { fmi2DoStepStatus, fmi2PendingStatus, fmi2LastSuccessfulTime, fmi2Terminated } fmi2StatusKind;
typedef void (*fmi2CallbackLogger)(fmi2ComponentEnvironment, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
typedef struct {
    fmi2CallbackLogger logger;
    void *(*allocateMemory)(size_t, size_t);
    void (*freeMemory)(void *);
    void (*stepFinished)(fmi2ComponentEnvironment, fmi2Status);
    fmi2ComponentEnvironment componentEnvironment;
} fmi2CallbackFunctions;
#endif

#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter" /* The standard fixes them. */
#endif

enum { SETTABLE = $settable }; /* The value references below this one. */

typedef struct {
    ${prefix}_state state;
    ${prefix}_inputs in;
    ${prefix}_outputs out;
    ${prefix}_real soc0;
    bool is_running;
} snapshot;

typedef struct {
    snapshot now;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[128];
} instance;

static fmi2Status complain(fmi2Component c, fmi2String message)
{
    const instance *unit = c;
    if (unit->logger) {
        unit->logger(unit->environment, unit->name, fmi2Error, "logStatusError", message);
    }
    return fmi2Error;
}

static snapshot *now_of(fmi2Component c) { return &((instance *)c)->now; }

static ${prefix}_real *variable(snapshot *now, fmi2ValueReference reference)
{
    switch (reference) {
$cases
    default: return NULL;
    }
}

/* It starts afresh each time, so the outputs can be read at any point of the initialisation. */
static fmi2Status take_first_sample(fmi2Component c)
{
    snapshot *now = now_of(c);
    ${prefix}_inputs in = now->in;
$unset_voltage    if ($init != ${PREFIX}_OK) {
        return complain(c, "soc0 is out of range.");
    }
    /* A diagram that cannot do without the missing input starts at its first step instead. */
    (void)${prefix}_step(&now->state, 0, &in, &now->out);
    return fmi2OK;
}

FMI2_Export const char *fmi2GetTypesPlatform(void) { return "default"; }

FMI2_Export const char *fmi2GetVersion(void) { return "2.0"; }

FMI2_Export fmi2Status fmi2Reset(fmi2Component c)
{
    snapshot *now = now_of(c);
    memset(now, 0, sizeof *now);
$start_values    return fmi2OK;
}

FMI2_Export fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
    const fmi2CallbackFunctions *functions, fmi2Boolean visible, fmi2Boolean logging)
{
    instance *unit = calloc(1, sizeof *unit);
    if (!unit) {
        return NULL;
    }
    unit->logger = functions ? functions->logger : NULL;
    unit->environment = functions ? functions->componentEnvironment : NULL;
    for (size_t i = 0; name && name[i] && i + 1 < sizeof unit->name; i++) {
        unit->name[i] = name[i];
    }
    if (type != fmi2CoSimulation || !guid || strcmp(guid, "$guid") != 0) {
        complain(unit, "This unit is for co-simulation, with the model description that came with it.");
        free(unit);
        return NULL;
    }
    fmi2Reset(unit);
    return unit;
}

FMI2_Export void fmi2FreeInstance(fmi2Component c) { free(c); }

FMI2_Export fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
    const fmi2Status status = take_first_sample(c);
    now_of(c)->is_running = status == fmi2OK;
    return status;
}

FMI2_Export fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean is_final)
{
    snapshot *now = now_of(c);
    if (!now->is_running) {
        return complain(c, "The unit has not been initialised.");
    }
    switch (${prefix}_step(&now->state, (${prefix}_real)step, &now->in, &now->out)) {
    case ${PREFIX}_OK: return fmi2OK;
    case ${PREFIX}_BAD_ARGUMENT: return complain(c, "The step size is negative or not finite.");
    default: return complain(c, "The equations gave NaN or infinity.");
    }
}

FMI2_Export fmi2Status fmi2GetReal(
    fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    if (!now_of(c)->is_running && take_first_sample(c) != fmi2OK) {
        return fmi2Error;
    }
    for (size_t i = 0; i < count; i++) {
        const ${prefix}_real *value = variable(now_of(c), references[i]);
        if (!value) {
            return complain(c, "There is no such variable.");
        }
        values[i] = (fmi2Real)*value;
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SetReal(
    fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    snapshot *now = now_of(c);
    for (size_t i = 0; i < count; i++) {
        ${prefix}_real *value = variable(now, references[i]);
        if (!value || (int)references[i] >= SETTABLE || (value == &now->soc0 && now->is_running)) {
            return complain(c, "Only the inputs can be set, and soc0 before the start.");
        }
        *value = (${prefix}_real)values[i];
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2DeSerializeFMUstate(
    fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *saved)
{
    if (size != sizeof(snapshot) || (!*saved && !(*saved = malloc(size)))) {
        return complain(c, "The state is not one of this unit, or there is no memory for it.");
    }
    memcpy(*saved, bytes, size);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate saved, fmi2Byte bytes[], size_t size)
{
    if (!saved || size < sizeof(snapshot)) {
        return complain(c, "There is no state, or no room for it.");
    }
    memcpy(bytes, saved, sizeof(snapshot));
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate saved, size_t *size)
{
    *size = sizeof(snapshot);
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    return fmi2DeSerializeFMUstate(c, (const fmi2Byte *)now_of(c), sizeof(snapshot), saved);
}

FMI2_Export fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate saved)
{
    return fmi2SerializeFMUstate(c, saved, (fmi2Byte *)now_of(c), sizeof(snapshot));
}

FMI2_Export fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *saved)
{
    if (saved) {
        free(*saved);
        *saved = NULL;
    }
    return fmi2OK;
}

/* The rest of the interface has nothing to do here. */
#define ALWAYS(status, name, parameters) FMI2_Export fmi2Status name parameters { return status; }
#define NO_VARIABLES(name, type) \
    FMI2_Export fmi2Status name(fmi2Component c, const fmi2ValueReference references[], size_t count, type v[]) \
    { \
        return count ? complain(c, "All variables of this unit are real.") : fmi2OK; \
    }
#define NOT_OFFERED complain(c, "This unit does not offer that function.")

NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)
ALWAYS(fmi2OK, fmi2SetDebugLogging, (fmi2Component c, fmi2Boolean on, size_t count, const fmi2String kinds[]))
ALWAYS(fmi2OK, fmi2SetupExperiment,
    (fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start, fmi2Boolean ends, fmi2Real end))
ALWAYS(fmi2OK, fmi2EnterInitializationMode, (fmi2Component c))
ALWAYS(fmi2OK, fmi2Terminate, (fmi2Component c))
ALWAYS(fmi2Discard, fmi2GetStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Status *value))
ALWAYS(fmi2Discard, fmi2GetRealStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Real *value))
ALWAYS(fmi2Discard, fmi2GetIntegerStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value))
ALWAYS(fmi2Discard, fmi2GetBooleanStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value))
ALWAYS(fmi2Discard, fmi2GetStringStatus, (fmi2Component c, const fmi2StatusKind kind, fmi2String *value))
ALWAYS(NOT_OFFERED, fmi2CancelStep, (fmi2Component c))
ALWAYS(NOT_OFFERED, fmi2SetRealInputDerivatives,
    (fmi2Component c, const fmi2ValueReference of[], size_t count, const fmi2Integer order[], const fmi2Real v[]))
ALWAYS(NOT_OFFERED, fmi2GetRealOutputDerivatives,
    (fmi2Component c, const fmi2ValueReference of[], size_t count, const fmi2Integer order[], fmi2Real v[]))
ALWAYS(NOT_OFFERED, fmi2GetDirectionalDerivative,
    (fmi2Component c, const fmi2ValueReference of[], size_t count, const fmi2ValueReference by[], size_t by_count,
        const fmi2Real seed[], fmi2Real v[]))
