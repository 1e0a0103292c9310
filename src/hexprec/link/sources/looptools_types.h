/* The numbers and the arguments of LoopTools' functions, for clooptools.h and for looptools.c. */
#include "hexprec.h"

#ifdef HEXPREC_QUAD
typedef hexprec_quad RealType;
typedef hexprec_quad_complex ComplexType;
#else
typedef double RealType;
typedef hexprec_complex ComplexType;
#endif
typedef long long memindex;

/* Each applies a macro f to all arguments of an integral. */
#define HEXPREC_OF_A(f, t) f(t, hexprec_m1)
#define HEXPREC_OF_B(f, t) f(t, hexprec_s1), HEXPREC_OF_A(f, t), f(t, hexprec_m2)
#define HEXPREC_OF_C(f, t) f(t, hexprec_s3), f(t, hexprec_s2), HEXPREC_OF_B(f, t), f(t, hexprec_m3)
#define HEXPREC_OF_D(f, t) f(t, hexprec_s6), f(t, hexprec_s5), f(t, hexprec_s4), HEXPREC_OF_C(f, t), f(t, hexprec_m4)
#define HEXPREC_OF_E(f, t) \
    f(t, hexprec_s10), f(t, hexprec_s9), f(t, hexprec_s8), f(t, hexprec_s7), HEXPREC_OF_D(f, t), f(t, hexprec_m5)
