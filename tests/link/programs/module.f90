! hexprec's own module, in both precisions.
program module
  use hexprec
  use, intrinsic :: iso_fortran_env, only: real128
  implicit none
  complex(8) :: values(0:2, 7), value(0:2)
  complex(real128) :: long(0:2, 7)
  integer :: status
  character(*), parameter :: form = '(a, 2es45.35)'
  call hexprec_coefficients(2, [1d0, 2d0, 30d0], [4d0, 5d0, 6d0], 2d0, values, status)
  print form, '= double', values(0, hexprec_index(3, '12'))
  call hexprec_coefficients(2, [1._real128, 2._real128, 30._real128], &
                            cmplx([4, 5, 6], [0, -1, 0], real128), 2._real128, long, status)
  print form, '= quad', long(0, hexprec_index(3, '00'))
  call hexprec_evaluate('y B0[s, 1, 1]', 'y, s', [(0d0, 1d0), (5d0, 0d0)], 1d0, value, status)
  print form, '= expression', value(0)
  call hexprec_coefficients(3, [1d0, 2d0, 30d0], [4d0, 5d0, 6d0], 2d0, values, status)
  print *, status == HEXPREC_BAD_INPUT, all(values /= values), hexprec_message()
end program
