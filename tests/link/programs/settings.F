* The settings come from the environment. The last line is printed
* only if the integral in it has a value.
      program settings
      implicit none
#include "looptools.h"
      character*(*) form
      parameter (form = '(a,2es45.35)')
      call ltini
      print form, '= soft', C0(1d0, 1d0, -3d0, 1d0, 0d0, 1d0)
      print form, '= bubble', B0(-3d0, 1d-3, 1d0)
      print form, '= pole', Bval(bb0 + 1, Bget(-3d0, 1d-3, 1d0))
      call setmudim(4*getmudim())
      print form, '= rescaled', B0(-3d0, 1d-3, 1d0)
      print form, '= collinear', C0(0d0, 0d0, -2d0, 0d0, 0d0, 0d0)
      end
