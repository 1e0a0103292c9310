#if 0
  The Fortran header of hexprec for programs that were written for
  LoopTools. It suits both the fixed and the free form. A program
  includes it in each routine, so only the macros are guarded.
#endif

#ifndef HEXPREC_LOOPTOOLS_H
#define HEXPREC_LOOPTOOLS_H
#include "looptools_fortran_ids.h"
#define memindex integer*8
#ifndef RealType
#define RealType double precision
#endif
#ifndef ComplexType
#define ComplexType double complex
#endif
#endif

      integer, parameter :: ncaches = 10
      ComplexType cache(2,ncaches)
      common /ltvars/ cache

#include "looptools_fortran_names.h"
