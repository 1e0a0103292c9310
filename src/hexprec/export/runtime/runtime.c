/* The runtime of exported formulas. It is the same in every file, and nothing in it is visible outside.

   Every number is a ball: a middle, and a bound on its error. A formula runs in doubles first. If the bound on its
   result is too wide, it runs in pairs of doubles, and then in longer and longer numbers. Where the formula is 0/0,
   as at equal masses, its value is the limit from nearby points. */
#ifndef HEXPREC_RUNTIME_1
#define HEXPREC_RUNTIME_1

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "This file bounds its own rounding errors. Compile it without -ffast-math and -Ofast."
#endif

#define HP_TOLERANCE 9e-13 /* the errors of both parts together, against the larger part */
#define HP_NOISE 5e-14     /* a part below this and below its own error is given as 0 */
#define HP_UNKNOWN 2       /* the sign of a ball that holds zero and other numbers */

typedef enum {
    HP_ARGUMENT, HP_NUMBER, HP_PI, HP_ADD, HP_SUBTRACT, HP_MULTIPLY, HP_DIVIDE, HP_NEGATE, HP_ROOT,
    HP_SQRT, HP_LOG, HP_EXP, HP_DILOG /* these four are complex: they take two real numbers, and give two */
} hp_operation;

typedef struct {
    hp_operation operation;
    int target, second_target, left, right;
    double number;
} hp_step;

typedef struct {
    const hp_step *steps;
    int length, slots;
    int real, imag; /* the slots of the result */
    int arguments;
    const char *is_imaginary_part; /* '1' or '0' for each argument */
    int reach;                     /* how far from 1 the formula's own numbers lie, in bits */
} hp_program;

typedef struct { double real, imag; } hp_value;
typedef enum { HP_DONE, HP_INEXACT, HP_UNDEFINED } hp_status;

#define HP_FUNCTION static inline __attribute__((unused))
#define HP(name) hp_fast_##name
#include "fast.c"
#include "complex.c"
#undef HP

#define HP(name) hp_pair_##name
#include "pair.c"
#include "elementary.c"
#include "complex.c"
#include "interpreter.c"
#undef HP

#undef HP_FUNCTION
#define HP_FUNCTION static __attribute__((noinline, unused)) /* inlining these would only slow the compiler down */
#define HP(name) hp_long_##name
#include "long.c"
#include "elementary.c"
#include "complex.c"
#include "interpreter.c"
#undef HP

#include "limit.c"

#endif
