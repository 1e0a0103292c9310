/* The functions of hexprec.h. Numbers are only passed on as bytes, so one code serves both precisions. */
#include "hexprec.h"

#include <string.h>

#include "client.h"
#include "server_command.h"

/* The ways to pick so many indices, with repeats and in any order, from some chords. */
static int choices(int chords, int indices) {
    int count = 1;
    for (int k = 1; k <= indices; k++) count = count * (chords + k - 1) / k;
    return count;
}

int hexprec_count(int legs, int rank) {
    if (legs < 1 || legs > MAX_LEGS || rank < 0 || rank > MAX_RANK) return -1;
    int count = rank ? hexprec_count(legs, rank - 1) : 0;
    for (int indices = rank; indices >= 0; indices -= 2) count += choices(legs - 1, indices);
    return count;
}

int hexprec_index(int legs, const char *name) {
    int rank = strcmp(name, "0") ? (int)strlen(name) : 0, zeros = rank ? (int)strspn(name, "0") : 0;
    if (!*name || zeros % 2 || hexprec_count(legs, rank) < 0) return -1;
    int index = rank ? hexprec_count(legs, rank - 1) : 0, least = 1;
    for (int indices = rank - zeros - 2; indices >= 0; indices -= 2) index += choices(legs - 1, indices);
    for (int at = zeros; at < rank; at++) {
        int chord = name[at] - '0';
        if (chord < least || chord >= legs) return -1;
        for (; least < chord; least++) index += choices(legs - least, rank - at - 1);
    }
    return index;
}

int hexprec_any_coefficients(int width, int parts, int legs, int rank, const void *invariants, const void *masses2,
                             const void *mu2, void *values) {
    int count = hexprec_count(legs, rank);
    if (count < 0) return hexprec_refuse("The number of legs, or the rank, is beyond hexprec's limits.");
    char reals[(1 + MAX_LEGS) * sizeof(hexprec_quad)];
    size_t real_masses = parts == 1 ? (size_t)(legs * width) : 0;
    memcpy(reals, masses2, real_masses);
    memcpy(reals + real_masses, mu2, (size_t)width);
    hexprec_request request = {HEXPREC_COEFFICIENTS, width, legs, rank,
                               {{invariants, (size_t)(legs * (legs - 1) / 2 * width)}, {reals, real_masses + width}},
                               {masses2, parts == 2 ? (size_t)(2 * legs * width) : 0}, {{0}}};
    return hexprec_ask(&request, values, 3 * (size_t)count);
}

int hexprec_any_expression(int width, int parts, const char *expression, const char *symbols, int count,
                           const void *numbers, const void *mu2, void *value) {
    hexprec_piece given = {numbers, count > 0 ? (size_t)count * parts * width : 0}, none = {0};
    hexprec_request request = {HEXPREC_EXPRESSION, width, 0, 0, {parts == 1 ? given : none, {mu2, (size_t)width}},
                               parts == 2 ? given : none,
                               {{expression, strlen(expression)}, {symbols, symbols ? strlen(symbols) : 0}}};
    return hexprec_ask(&request, value, 3);
}

#define VERSION(suffix, real, number, result)                                                                     \
    int hexprec_coefficients##suffix(int legs, int rank, const real *invariants, const number *masses2, real mu2, \
                                     result values[][3]) {                                                        \
        int parts = sizeof(number) / sizeof mu2;                                                                  \
        return hexprec_any_coefficients(sizeof mu2, parts, legs, rank, invariants, masses2, &mu2, values);        \
    }                                                                                                             \
    int hexprec_evaluate##suffix(const char *expression, const char *symbols, int count, const number *numbers,   \
                                 real mu2, result value[3]) {                                                     \
        int parts = sizeof(number) / sizeof mu2;                                                                  \
        return hexprec_any_expression(sizeof mu2, parts, expression, symbols, count, numbers, &mu2, value);       \
    }

VERSION(, double, double, hexprec_complex)
VERSION(_complex, double, hexprec_complex, hexprec_complex)
VERSION(_quad, hexprec_quad, hexprec_quad, hexprec_quad_complex)
VERSION(_quad_complex, hexprec_quad, hexprec_quad_complex, hexprec_quad_complex)
