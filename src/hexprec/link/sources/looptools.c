/* LoopTools' functions, its cache and its settings, with hexprec's values behind them.

   Programs read the cache directly. A `get` function returns where a point's values lie, as an offset from the common
   block ltvars. So those values never move, and their memory is never given back. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "client.h"
#include "looptools_c_ids.h"
#include "looptools_types.h"
#include "server_command.h"

enum { MOST_LEGS = 5, MOST_ARGUMENTS = 15, MOST_WARNINGS = 10 };
static const int HIGHEST_RANK[] = {0, HIGHEST_RANKS}, SLOTS[] = {0, Naa, Nbb, Ncc, Ndd, Nee};

/* Objects that were compiled against LoopTools' own headers know this layout, and read epsi from it. */
struct {
    ComplexType cache[2 * MOST_LEGS][2];
    long long unused[2 * MOST_LEGS][2];
    RealType maxdev;
    int epsi, warndigits, errdigits, serial, versionkey, debugkey, debugfrom, debugto;
} ltvars_ __attribute__((common, aligned(64)));

/* The settings that change a value, in the order in which the server takes them. */
static struct { RealType mudim, delta, uvdiv, lambda, minmass, diffeps, zeroeps; } settings;
static int cmpbits, is_initialized;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static __thread int holds_lock;
static void acquire(void) { pthread_mutex_lock(&lock), holds_lock = 1; }
static void release(void) { holds_lock = 0, pthread_mutex_unlock(&lock); }
__attribute__((constructor(1001))) static void prepare(void) { pthread_atfork(acquire, release, release); }

/* ---- Messages. LoopTools' functions have no status, so an error ends the program. ---- */

static void stop(const char *where, const char *why) {
    fprintf(stderr, "hexprec: error in %s: %s\n", where, why);
    if (holds_lock) release(); /* the program's handlers at exit may call in again */
    exit(1);
}

static void warn(const char *where, const char *what) {
    static int count;
    if (count > MOST_WARNINGS) return;
    if (count++ == MOST_WARNINGS) fputs("hexprec: further warnings are left out.\n", stderr);
    else fprintf(stderr, "hexprec: warning in %s: %s\n", where, what);
}

/* ---- The cache ---- */

typedef struct Entry {
    struct Entry *next_in_bucket, *older;
    int legs, generation;
    int rank, rank_of_derivatives; /* through which the values are known, or -1 */
    ComplexType arguments[MOST_ARGUMENTS];
    ComplexType values[] __attribute__((aligned(sizeof(ComplexType))));
} Entry;

static Entry **buckets, *newest, *marked, *spare[MOST_LEGS + 1];
static size_t bucket_count, entry_count;
static int generation; /* of the settings. An entry of an earlier one keeps its values, but is no longer found. */

static int argument_count(int legs) { return legs * (legs + 1) / 2; }

static Entry **bucket_of(int legs, const ComplexType *arguments) {
    const unsigned char *bytes = (const unsigned char *)arguments;
    uint64_t hash = 0, word;
    for (size_t at = 0; at < argument_count(legs) * sizeof *arguments; at += sizeof word) {
        memcpy(&word, bytes + at, sizeof word);
        hash = (hash ^ word ^ hash >> 29) * 0x9e3779b97f4a7c15;
    }
    return buckets + (hash >> 32) % bucket_count;
}

static void insert(Entry *entry) {
    Entry **bucket = bucket_of(entry->legs, entry->arguments);
    entry->next_in_bucket = *bucket;
    *bucket = entry;
}

static void grow(void) {
    free(buckets);
    buckets = calloc(bucket_count = 2 * bucket_count + 1024, sizeof *buckets);
    if (!buckets) stop("the cache", "There is no memory left. Call clearcache from time to time.");
    for (Entry *entry = newest; entry; entry = entry->older) insert(entry);
}

static Entry *entry_of(int legs, int parts, const void *given) {
    ComplexType arguments[MOST_ARGUMENTS] = {0};
    size_t size = argument_count(legs) * sizeof *arguments;
    for (int i = 0; i < argument_count(legs); i++)
        memcpy(arguments + i, (const RealType *)given + parts * i, parts * sizeof(RealType));
    if (entry_count >= bucket_count) grow();
    Entry *entry = *bucket_of(legs, arguments);
    while (entry && (entry->legs != legs || entry->generation != generation || memcmp(entry->arguments, arguments, size)))
        entry = entry->next_in_bucket;
    if (entry) return entry;
    if ((entry = spare[legs])) spare[legs] = entry->older;
    else entry = aligned_alloc(sizeof(ComplexType), sizeof *entry + SLOTS[legs] * sizeof(ComplexType));
    if (!entry) stop("the cache", "There is no memory left. Call clearcache from time to time.");
    entry->older = newest, entry->legs = legs, entry->generation = generation;
    entry->rank = entry->rank_of_derivatives = -1;
    memcpy(entry->arguments, arguments, size);
    insert(newest = entry);
    entry_count++;
    return entry;
}

/* Forgets the entries that came after one. As in LoopTools, their places are used again. */
static void forget_after(const Entry *last) {
    for (Entry *entry; (entry = newest) != last; entry_count--) {
        Entry **link = bucket_of(entry->legs, entry->arguments);
        while (*link != entry) link = &(*link)->next_in_bucket;
        *link = entry->next_in_bucket;
        hexprec_fill_with_nan(entry->values, SLOTS[entry->legs] * sizeof(ComplexType));
        newest = entry->older;
        entry->older = spare[entry->legs];
        spare[entry->legs] = entry;
    }
}

static void clear(void) { forget_after(marked = NULL); }

/* ---- The settings ---- */

/* LoopTools clears its cache for a setting that changes by more than diffeps, unless that is a tolerance itself.
   Otherwise a program may go on using its offsets. */
static void change(RealType *setting, RealType value) {
    int is_tolerance = setting == &settings.diffeps || setting == &settings.zeroeps;
    if (!is_tolerance && (value - *setting > settings.diffeps || *setting - value > settings.diffeps)) clear();
    generation += *setting != value;
    *setting = value;
}

static void apply_mudim(RealType x) {
    if (!(x > 0)) stop("setmudim", "mudim is the squared scale, and must be positive.");
    change(&settings.mudim, x);
}

static void apply_lambda(RealType x) {
    if (!(x >= 0 || x == -1 || x == -2)) stop("setlambda", "lambda must be a squared photon mass, or 0, -1 or -2.");
    change(&settings.lambda, x > 0 ? x : 0);
    ltvars_.epsi = x < 0 ? (int)-x : 0;
}

static void apply_debugkey(int x) {
    if (x) stop("setdebugkey", "hexprec cannot write LoopTools' log. Unset LTDEBUG, or the key, for this build.");
}

/* The server reads the number, since it knows Fortran's notation, and rounds rightly in either precision. */
static RealType from_environment(const char *name, double usual) {
    const char *text = getenv(name);
    if (!text || !text[strspn(text, " ")]) return usual;
    RealType value[6];
    hexprec_request request = {HEXPREC_NUMBER, sizeof *value, 0, 0, {{0}}, {0}, {{text, strlen(text)}, {0}}};
    if (hexprec_ask(&request, value, 3)) stop(name, hexprec_message());
    return value[0];
}

static void initialize(void) {
    is_initialized = 1;
    clear();
    apply_mudim(from_environment("LTMUDIM", 1));
    apply_lambda(from_environment("LTLAMBDA", 1));
    apply_debugkey((int)from_environment("LTDEBUG", 0));
    settings.delta = from_environment("LTDELTA", 0);
    settings.uvdiv = from_environment("LTUVDIV", 1);
    settings.minmass = from_environment("LTMINMASS", 0);
    settings.diffeps = from_environment("LTDIFFEPS", 1e-12);
    settings.zeroeps = from_environment("LTZEROEPS", 1e-22);
    ltvars_.maxdev = from_environment("LTMAXDEV", 1e-10);
    ltvars_.warndigits = (int)from_environment("LTWARN", 9);
    ltvars_.errdigits = (int)from_environment("LTERR", 100);
    ltvars_.versionkey = (int)from_environment("LTVERSION", 0);
    cmpbits = (int)from_environment("LTCMPBITS", 8 * sizeof(RealType));
}

static void enter(void) {
    acquire();
    if (!is_initialized) initialize();
}

#define ACTION(name, statement) \
    void name##_(void) { enter(); statement; release(); }
#define SETTING(name, type, place, statement)                                              \
    void set##name##_(const type *given) { type x = *given; enter(); statement; release(); } \
    type get##name##_(void) { enter(); type x = place; release(); return x; }
#define CHANGING(name) SETTING(name, RealType, settings.name, change(&settings.name, x))
/* These steer LoopTools' own checks and approximations. There is nothing for them to do here. */
#define IDLE(name, type, place) SETTING(name, type, place, place = x)

void ltini_(void) { acquire(); initialize(); release(); }
void ltexi_(void) {}
ACTION(clearcache, clear())
ACTION(markcache, marked = newest)
ACTION(restorecache, forget_after(marked))
SETTING(mudim, RealType, settings.mudim, apply_mudim(x))
SETTING(lambda, RealType, settings.lambda, apply_lambda(x))
SETTING(debugkey, int, ltvars_.debugkey, apply_debugkey(x))
CHANGING(delta) CHANGING(uvdiv) CHANGING(minmass) CHANGING(diffeps) CHANGING(zeroeps)
IDLE(maxdev, RealType, ltvars_.maxdev) IDLE(warndigits, int, ltvars_.warndigits) IDLE(cmpbits, int, cmpbits)
IDLE(errdigits, int, ltvars_.errdigits) IDLE(versionkey, int, ltvars_.versionkey)

int getepsi_(void) { return ltvars_.epsi; }
void setdebugrange_(const int *first, const int *last) { ltvars_.debugfrom = *first, ltvars_.debugto = *last; }
int getcachelast_(const void *base) { return (void)base, markcache_(), 1; }
void setcachelast_(const void *base, const int *offset) { (void)base, *offset ? restorecache_() : clearcache_(); }

/* ---- The values ---- */

static const char *call_of(const Entry *entry) {
    static char text[64 * MOST_ARGUMENTS];
    int length = sprintf(text, "%cget", 'A' + entry->legs - 1);
    for (int i = 0; i < argument_count(entry->legs); i++) {
        length += sprintf(text + length, "%s%.17g", i ? ", " : "(", (double)__real__ entry->arguments[i]);
        if (__imag__ entry->arguments[i]) length += sprintf(text + length, "%+.17gi", (double)__imag__ entry->arguments[i]);
    }
    return strcat(text, ")");
}

/* Makes sure of an entry's coefficients, or of a bubble's derivatives, through a rank. The server gives NaN for a
   derivative that has no value, with a message. Most programs never read it. */
static void complete(Entry *entry, int rank, int derivatives) {
    int *known = derivatives ? &entry->rank_of_derivatives : &entry->rank;
    if (*known >= rank) return;
    hexprec_request request = {derivatives ? HEXPREC_DERIVATIVES : HEXPREC_LOOPTOOLS, sizeof(RealType), entry->legs, rank,
                               {{&settings, sizeof settings}, {0}},
                               {entry->arguments, argument_count(entry->legs) * sizeof(ComplexType)}, {{0}}};
    ComplexType values[Nee], *own = entry->values + (derivatives ? dbb0 : 0);
    size_t count = 3 * (size_t)hexprec_count(entry->legs, rank), room = derivatives ? Nbb - dbb0 : count;
    size_t first = *known < 0 ? 0 : 3 * (size_t)hexprec_count(entry->legs, *known); /* another thread may read those */
    if (hexprec_ask(&request, values, count)) stop(call_of(entry), hexprec_message());
    if (*hexprec_message()) warn(call_of(entry), hexprec_message());
    memcpy(own + first, values + first, ((count < room ? count : room) - first) * sizeof *values);
    *known = rank;
}

static Entry *whole_entry(int legs, int parts, const void *arguments) {
    Entry *entry = entry_of(legs, parts, arguments);
    complete(entry, HIGHEST_RANK[legs], 0);
    if (legs == 2) complete(entry, HIGHEST_RANK[legs], 1);
    return entry;
}

static intptr_t origin(int legs, int parts) { return (intptr_t)ltvars_.cache[2 * legs + parts - 3]; }

ComplexType *hexprec_lt_cache(int legs, int parts, memindex offset) {
    return (ComplexType *)(origin(legs, parts) + offset * (intptr_t)sizeof(ComplexType));
}

memindex hexprec_lt_get(int legs, int parts, const void *arguments) {
    enter();
    intptr_t place = (intptr_t)whole_entry(legs, parts, arguments)->values;
    release();
    return (place - origin(legs, parts)) / (intptr_t)sizeof(ComplexType);
}

void hexprec_lt_put(int legs, int parts, const void *arguments, ComplexType *values, int scalar_only) {
    enter();
    Entry *entry = scalar_only ? entry_of(legs, parts, arguments) : whole_entry(legs, parts, arguments);
    complete(entry, 0, 0);
    memcpy(values, entry->values, (scalar_only ? 3 : SLOTS[legs]) * sizeof *values);
    release();
}

/* One coefficient needs no higher rank than its own. The ids count from 0 here, as in C. */
void hexprec_lt_value(int legs, int parts, const void *arguments, int id, ComplexType *value) {
    enter();
    Entry *entry = entry_of(legs, parts, arguments);
    int slot = id + ltvars_.epsi, derivatives = legs == 2 && slot >= dbb0, rank = 0;
    if (id < 0 || slot >= SLOTS[legs]) stop(call_of(entry), "The id names none of its coefficients.");
    while (3 * hexprec_count(legs, rank) <= slot - (derivatives ? dbb0 : 0)) rank++;
    complete(entry, rank, derivatives);
    *value = entry->values[slot];
    if (*value != *value) stop(call_of(entry), "This derivative is infinite, or has no value at lambda > 0.");
    release();
}

void hexprec_lt_dilogarithm(const ComplexType *x, int of_one_minus, ComplexType *value) {
    RealType mu2 = 1;
    ComplexType values[3];
    const char *expression = of_one_minus ? "PolyLog[2, 1 - x]" : "PolyLog[2, x]";
    if (hexprec_any_expression(sizeof mu2, 2, expression, "x", 1, x, &mu2, values)) stop("Li2", hexprec_message());
    *value = values[0];
}

/* ---- The names that Fortran calls, with every argument by reference ---- */

#define POINTER(type, name) const type *name
#define VALUE(type, name) *name
#define POINTERS(X, type) HEXPREC_OF_##X(POINTER, type)
#define GIVEN(X, type) (const type[]){HEXPREC_OF_##X(VALUE, type)}

#ifdef HEXPREC_F2C /* there a complex function returns its value through a first argument */
#define FUNCTION(name, statement, ...) void name##_(ComplexType *value, __VA_ARGS__) { statement; }
#else
#define FUNCTION(name, statement, ...) ComplexType name##_(__VA_ARGS__) { ComplexType value[1]; statement; return *value; }
#endif

#define HEXPREC_FAMILY(X, x, c, legs, parts, type)                                                                  \
    memindex x##get##c##_(POINTERS(X, type)) { return hexprec_lt_get(legs, parts, GIVEN(X, type)); }                \
    void x##put##c##_(ComplexType *values, POINTERS(X, type)) { hexprec_lt_put(legs, parts, GIVEN(X, type), values, 0); } \
    FUNCTION(x##0i##c, hexprec_lt_value(legs, parts, GIVEN(X, type), *id - 1, value), const int *id, POINTERS(X, type))
#define HEXPREC_UNCACHED(name, X, legs, parts, type, scalar_only) \
    void name##_(ComplexType *values, POINTERS(X, type)) { hexprec_lt_put(legs, parts, GIVEN(X, type), values, scalar_only); }
#define HEXPREC_COEFFICIENT(name, X, legs, parts, type, id) \
    FUNCTION(name, hexprec_lt_value(legs, parts, GIVEN(X, type), id, value), POINTERS(X, type))
#define HEXPREC_DILOGARITHM(name, type, of_one_minus)                                          \
    FUNCTION(name, hexprec_lt_dilogarithm(&(ComplexType){*x}, of_one_minus, value), const type *x) \
    void name##sub_(ComplexType *value, const type *x) { hexprec_lt_dilogarithm(&(ComplexType){*x}, of_one_minus, value); }

#include "looptools_fortran_entries.h"
