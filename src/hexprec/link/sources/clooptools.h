/* The C and C++ header of hexprec for programs that were written for LoopTools. */
#ifndef HEXPREC_CLOOPTOOLS_H
#define HEXPREC_CLOOPTOOLS_H

#include "looptools_c_ids.h"
#include "looptools_types.h"

#ifdef __cplusplus
#define Re(z) std::real(z)
#define Im(z) std::imag(z)
#define Conjugate(z) std::conj(z)
#define ToComplex2(re, im) ComplexType(re, im)
extern "C" {
#else
#include <complex.h>
#define Re(z) (__real__(z))
#define Im(z) (__imag__(z))
#define Conjugate(z) (__extension__ ~(z))
#define ToComplex2(re, im) ((re) + I * (im))
#endif
#define ToComplex(z) ToComplex2((z).re, (z).im)
#define FORTRAN(name) name##_

typedef const RealType cRealType;
typedef const ComplexType cComplexType;
typedef struct { RealType re, im; } COMPLEX;

/* The arguments are the invariants and then the squared masses. Each has one part or two. */
memindex hexprec_lt_get(int legs, int parts, const void *arguments);
void hexprec_lt_put(int legs, int parts, const void *arguments, ComplexType *values, int scalar_only);
void hexprec_lt_value(int legs, int parts, const void *arguments, int id, ComplexType *value);
ComplexType *hexprec_lt_cache(int legs, int parts, memindex offset);
void hexprec_lt_dilogarithm(const ComplexType *x, int of_one_minus, ComplexType *value);

#define HEXPREC_PARAMETER(type, name) type name
#define HEXPREC_NAME(type, name) name
#define HEXPREC_GIVEN(X, type) const type given[] = {HEXPREC_OF_##X(HEXPREC_NAME, type)}

#define HEXPREC_FAMILY(X, C, legs, parts, type)                                                         \
    static inline memindex X##get##C(HEXPREC_OF_##X(HEXPREC_PARAMETER, type)) {                         \
        HEXPREC_GIVEN(X, type);                                                                         \
        return hexprec_lt_get(legs, parts, given);                                                      \
    }                                                                                                   \
    static inline void X##put##C(ComplexType *values, HEXPREC_OF_##X(HEXPREC_PARAMETER, type)) {        \
        HEXPREC_GIVEN(X, type);                                                                         \
        hexprec_lt_put(legs, parts, given, values, 0);                                                  \
    }                                                                                                   \
    static inline ComplexType X##0i##C(int id, HEXPREC_OF_##X(HEXPREC_PARAMETER, type)) {               \
        HEXPREC_GIVEN(X, type);                                                                         \
        ComplexType value;                                                                              \
        hexprec_lt_value(legs, parts, given, id, &value);                                               \
        return value;                                                                                   \
    }                                                                                                   \
    static inline COMPLEX *X##cache##C(memindex at) { return (COMPLEX *)hexprec_lt_cache(legs, parts, at); } \
    static inline ComplexType X##val##C(int id, memindex at) { return hexprec_lt_cache(legs, parts, at)[id]; }

#define HEXPREC_UNCACHED(name, X, legs, parts, type, scalar_only)                           \
    static inline void name(ComplexType *values, HEXPREC_OF_##X(HEXPREC_PARAMETER, type)) { \
        HEXPREC_GIVEN(X, type);                                                             \
        hexprec_lt_put(legs, parts, given, values, scalar_only);                            \
    }

#define HEXPREC_COEFFICIENT(name, X, C, type, id)                                \
    static inline ComplexType name##C(HEXPREC_OF_##X(HEXPREC_PARAMETER, type)) { \
        return X##0i##C(id, HEXPREC_OF_##X(HEXPREC_NAME, type));                 \
    }

#define HEXPREC_DILOGARITHM(name, type, of_one_minus)     \
    static inline ComplexType name(type x) {              \
        ComplexType z = x, value;                         \
        hexprec_lt_dilogarithm(&z, of_one_minus, &value); \
        return value;                                     \
    }

#define HEXPREC_SETTING(name, type)                              \
    void set##name##_(const type *);                             \
    type get##name##_(void);                                     \
    static inline void set##name(type x) { set##name##_(&x); }   \
    static inline void Set##name(type x) { set##name##_(&x); }   \
    static inline type get##name(void) { return get##name##_(); } \
    static inline type Get##name(void) { return get##name##_(); }

#define HEXPREC_ACTION(name) \
    void name##_(void);      \
    static inline void name(void) { name##_(); }

#include "looptools_c_names.h"

int getepsi_(void);
void setdebugrange_(const int *, const int *);
static inline int getepsi(void) { return getepsi_(); }
static inline void setdebugrange(int first, int last) { setdebugrange_(&first, &last); }
#define Getepsi getepsi
#define Setdebugrange setdebugrange

#ifdef __cplusplus
}
#endif
#endif
