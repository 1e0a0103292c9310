* A program for LoopTools, with each way to get a coefficient.
      program families
      implicit none
#include "looptools.h"
      double complex box(Ndd), w, z(3)
      memindex first, second
      call ltini
      call setmudim(2d0)
      w = (6d0, -0.5d0)
      z = (/ 1, 2, 30 /)
      call show('A00(3)', A00(3d0))
      call show('B001(9,1,2)', B001(9d0, 1d0, 2d0))
      call show('DB11(9,1,2)', DB11(9d0, 1d0, 2d0))
      call show('DB00(9,1,2)', Bval(dbb00, Bget(9d0, 1d0, 2d0)))
      call show('B1(30,1,6-0.5I)', B1C(z(3), z(1), w))
      first = Cget(1d0, 2d0, 30d0, 4d0, 5d0, 6d0)
      call markcache
      second = CgetC(z(1), z(2), z(3), z(1), z(2), w)
      call show('C0012(1,2,30,1,2,6-0.5I)', CvalC(cc0012, second))
      call restorecache
      call show('C122(1,2,30,4,5,6)', Cval(cc122, first))
      call Dput(box, 0d0, 0d0, 1d0, 2d0, 50d0, -9d0, 3d0, 3d0, 3d0, 3d0)
      call show('D00123(0,0,1,2,50,-9,3,3,3,3)', box(dd00123))
      call show('E0(1,2,3,4,5,-6,-7,-8,-9,-1,3,3,3,3,3)', E0i(ee0, 1d0,
     &  2d0, 3d0, 4d0, 5d0, -6d0, -7d0, -8d0, -9d0, -1d0,
     &  3d0, 3d0, 3d0, 3d0, 3d0))
      call show('PolyLog(2,-3)', Li2(-3d0))
      call ltexi
      end

      subroutine show(name, z)
      character*(*) name
      double complex z
      print '(2a,2es45.35)', '= ', name, z
      end
