/* One-loop integrals from hexprec, correctly rounded, for C and C++. Build with `gcc main.c $(hexprec link)`.

   The conventions are LoopTools': d = 4 - 2 eps, the invariants in its order, and squared masses. Each value is three
   complex numbers: the finite term, and the coefficients of 1/eps and 1/eps^2.

   Each call returns a status. Unless that is HEXPREC_OK, its values are NaN, and hexprec_message() says why.
   All functions may be called from any thread. */
#ifndef HEXPREC_H
#define HEXPREC_H

#if __LDBL_MANT_DIG__ == 113
typedef long double hexprec_quad;
#else
__extension__ typedef __float128 hexprec_quad;
#endif

#ifdef __cplusplus
#include <complex>
typedef std::complex<double> hexprec_complex;
typedef std::complex<hexprec_quad> hexprec_quad_complex;
extern "C" {
#else
typedef double _Complex hexprec_complex;
#if __LDBL_MANT_DIG__ == 113
typedef long double _Complex hexprec_quad_complex;
#else
typedef _Complex float __attribute__((mode(TC))) hexprec_quad_complex;
#endif
#endif

enum {
    HEXPREC_OK,
    HEXPREC_BAD_INPUT,
    HEXPREC_SINGULAR,     /* the value is infinite at this point */
    HEXPREC_NO_PRECISION, /* the digits could not be reached */
    HEXPREC_NO_SERVER     /* hexprec's process did not start, has died or took too long; the next call starts anew */
};

/* Why this thread's last call failed. After a success it is empty, or holds a warning. */
const char *hexprec_message(void);

/* The number of coefficients through a rank, and the place of one such as "0", "00" or "12" among them.
   They come by rank, and then in the order of their names: 0, 1, 2, 00, 11, 12, 22, ... Both give -1 for bad input. */
int hexprec_count(int legs, int rank);
int hexprec_index(int legs, const char *name);

/* All coefficients of a point through a rank. `values` has room for hexprec_count(legs, rank) of them. */
int hexprec_coefficients(int legs, int rank, const double *invariants, const double *masses2, double mu2,
                         hexprec_complex values[][3]);
int hexprec_coefficients_complex(int legs, int rank, const double *invariants, const hexprec_complex *masses2,
                                 double mu2, hexprec_complex values[][3]);
int hexprec_coefficients_quad(int legs, int rank, const hexprec_quad *invariants, const hexprec_quad *masses2,
                              hexprec_quad mu2, hexprec_quad_complex values[][3]);
int hexprec_coefficients_quad_complex(int legs, int rank, const hexprec_quad *invariants,
                                      const hexprec_quad_complex *masses2, hexprec_quad mu2,
                                      hexprec_quad_complex values[][3]);

/* An expression such as "B0[s, m^2, m^2]", with `count` numbers for the symbols in a list such as "s, m". */
int hexprec_evaluate(const char *expression, const char *symbols, int count, const double *numbers, double mu2,
                     hexprec_complex value[3]);
int hexprec_evaluate_complex(const char *expression, const char *symbols, int count, const hexprec_complex *numbers,
                             double mu2, hexprec_complex value[3]);
int hexprec_evaluate_quad(const char *expression, const char *symbols, int count, const hexprec_quad *numbers,
                          hexprec_quad mu2, hexprec_quad_complex value[3]);
int hexprec_evaluate_quad_complex(const char *expression, const char *symbols, int count,
                                  const hexprec_quad_complex *numbers, hexprec_quad mu2, hexprec_quad_complex value[3]);

#ifdef __cplusplus
}
#endif
#endif
