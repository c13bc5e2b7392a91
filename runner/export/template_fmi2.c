$banner

/* FMI 2.0 for co-simulation. One fmi2DoStep is one sample, with the inputs that were set before it.
 * The first sample, for which dt is 0, is taken at the end of initialisation. */
#include "$prefix.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifndef WITHOUT_FMI_HEADERS
/* Units that are linked into one program need their own names (section 2.1.1). A shared library must have the plain
 * ones: define FMI2_OVERRIDE_FUNCTION_PREFIX for that. CMake's own mark of a shared library does as well. */
#if !defined(FMI2_FUNCTION_PREFIX) && !defined(FMI2_OVERRIDE_FUNCTION_PREFIX) && !defined(${prefix}_EXPORTS)
#define FMI2_FUNCTION_PREFIX ${prefix}_
#endif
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

/* The value references: soc0 and the inputs, the outputs from the first number, the calibration from the second. */
enum { FIRST_OUTPUT = $settable, FIRST_CALIBRATED = $own, CALIBRATED = $calibrated };

typedef struct {
    ${prefix}_state state;
    ${prefix}_inputs in;
    ${prefix}_outputs out;
    ${prefix}_real soc0;
    $calibration_type calibration;
    uint32_t warnings;
    bool is_running, has_inputs, lacks_reading, is_checked;
} snapshot;

typedef struct {
    snapshot now;
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    fmi2Real stop_time;
    char name[128];
} instance;

static fmi2Status report(fmi2Component c, fmi2Status status, fmi2String message)
{
    const instance *unit = c;
    if (unit->logger) {
        unit->logger(unit->environment, unit->name, status,
            status == fmi2Error ? "logStatusError" : "logStatusWarning", message);
    }
    return status;
}

static fmi2Status complain(fmi2Component c, fmi2String message) { return report(c, fmi2Error, message); }

static snapshot *now_of(fmi2Component c) { return &((instance *)c)->now; }

static ${prefix}_real *variable(snapshot *now, fmi2ValueReference reference)
{
    switch (reference) {
$cases
    default: break;
    }
    /* The calibration holds reals alone. */
    const bool is_calibrated = reference < FIRST_CALIBRATED + CALIBRATED;
    return is_calibrated ? (${prefix}_real *)&now->calibration + (reference - FIRST_CALIBRATED) : NULL;
}

/* No cell has 0 V. That is what an input holds that is not connected. */
static inline bool as_reading(${prefix}_real *voltage)
{
    const bool is_unset = *voltage == 0;
    *voltage = is_unset ? (${prefix}_real)NAN : *voltage;
    return is_unset;
}

static ${prefix}_status take_sample(snapshot *now, fmi2Real dt)
{
    ${prefix}_inputs in = now->in;
    now->lacks_reading = false;
$unset_voltages    return $step;
}

/* It starts afresh each time, so the outputs can be read at any point of the initialisation. */
static fmi2Status take_first_sample(fmi2Component c, bool is_final)
{
    snapshot *now = now_of(c);
    if ($init != ${PREFIX}_OK) {
        return complain(c, "soc0 or another parameter is out of range.");
    }
    if (take_sample(now, 0) == ${PREFIX}_OK) {
        return fmi2OK;
    }
    for (fmi2ValueReference reference = FIRST_OUTPUT; reference < FIRST_CALIBRATED; reference++) {
        *variable(now, reference) = (${prefix}_real)NAN;
    }
    /* A diagram that cannot do without an input that is yet to be set starts at its first step instead. */
    const bool is_early = !is_final || now->lacks_reading || (!now->has_inputs && $has_inputs);
    return is_early ? fmi2Warning : complain(c, "The equations gave NaN or infinity at the first sample.");
}

static bool is_output(fmi2ValueReference reference)
{
    return (int)reference >= FIRST_OUTPUT && reference < FIRST_CALIBRATED;
}

FMI2_Export const char *fmi2GetTypesPlatform(void) { return "default"; }

FMI2_Export const char *fmi2GetVersion(void) { return "2.0"; }

FMI2_Export fmi2Status fmi2Reset(fmi2Component c)
{
    snapshot *now = now_of(c);
    memset(now, 0, sizeof *now);
    ((instance *)c)->stop_time = INFINITY;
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
    const fmi2Status status = take_first_sample(c, true);
    now_of(c)->is_running = status != fmi2Error;
    return status == fmi2Warning ? report(c, status, "The first sample lacks an input, so the outputs are NaN.") : status;
}

FMI2_Export fmi2Status fmi2SetupExperiment(
    fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start, fmi2Boolean ends, fmi2Real end)
{
    ((instance *)c)->stop_time = ends ? end : (fmi2Real)INFINITY;
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean is_final)
{
    snapshot *now = now_of(c);
    if (!now->is_running) {
        return complain(c, "The unit has not been initialised.");
    }
    const fmi2Real stop = ((instance *)c)->stop_time;
    if (time + step > stop + 1e-6 * step + 1e-9 * fabs(stop)) { /* The importer's times are rounded. */
        return complain(c, "The step goes past the stop time.");
    }
    if (!now->is_checked && !(now->is_checked = $is_valid)) {
        return complain(c, "A parameter is out of its bounds, or an axis does not rise.");
    }
    switch (take_sample(now, step)) {
    case ${PREFIX}_OK: return fmi2OK;
    case ${PREFIX}_BAD_ARGUMENT: return complain(c, "The step size is negative or not finite.");
    default: return complain(c, "The equations gave NaN or infinity.");
    }
}

FMI2_Export fmi2Status fmi2GetReal(
    fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Real values[])
{
    for (size_t i = 0; i < count; i++) {
        if (is_output(references[i]) && !now_of(c)->is_running && take_first_sample(c, false) == fmi2Error) {
            return fmi2Error;
        }
        const ${prefix}_real *value = variable(now_of(c), references[i]);
        if (!value) {
            return complain(c, "There is no such variable.");
        }
        values[i] = (fmi2Real)*value;
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2GetInteger(
    fmi2Component c, const fmi2ValueReference references[], size_t count, fmi2Integer values[])
{
    if (count && !now_of(c)->is_running && take_first_sample(c, false) == fmi2Error) {
        return fmi2Error;
    }
    for (size_t i = 0; i < count; i++) {
        if (references[i] != 0) {
            return complain(c, "There is no such variable.");
        }
        values[i] = (fmi2Integer)now_of(c)->warnings;
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2SetReal(
    fmi2Component c, const fmi2ValueReference references[], size_t count, const fmi2Real values[])
{
    snapshot *now = now_of(c);
    for (size_t i = 0; i < count; i++) {
        ${prefix}_real *value = variable(now, references[i]);
        if (!value || is_output(references[i]) || (value == &now->soc0 && now->is_running)) {
            return complain(c, "Outputs cannot be set, nor soc0 after the start.");
        }
        now->has_inputs |= references[i] < FIRST_CALIBRATED && value != &now->soc0;
        now->is_checked &= references[i] < FIRST_CALIBRATED;
        *value = (${prefix}_real)values[i];
    }
    return fmi2OK;
}

FMI2_Export fmi2Status fmi2DeSerializeFMUstate(
    fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *saved)
{
    /* The standard has this make a new state, so whatever *saved holds is not looked at. */
    if (size != sizeof(snapshot) || !(*saved = malloc(size))) {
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
    const fmi2Byte *now = (const fmi2Byte *)now_of(c);
    if (!*saved) {
        return fmi2DeSerializeFMUstate(c, now, sizeof(snapshot), saved);
    }
    memcpy(*saved, now, sizeof(snapshot));
    return fmi2OK;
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
        return count ? complain(c, "This unit has no such variable.") : fmi2OK; \
    }
#define NOT_OFFERED complain(c, "This unit does not offer that function.")

NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)
ALWAYS(fmi2OK, fmi2SetDebugLogging, (fmi2Component c, fmi2Boolean on, size_t count, const fmi2String kinds[]))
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
