! LoopTools. Aput to Eput give all coefficients, each as its finite term and two poles.
program driver
  use hexprec_protocol
  implicit none
  complex(wp) :: list(3, 86), z(10)
  real(wp) :: x(5)

  call ltini
  call say('ready')
  call read_request
  ! The environment can change these too.
  call setlambda(0.0_wp)
  call setdelta(0.0_wp)
  call setuvdiv(1.0_wp)
  call setminmass(0.0_wp)
  call setmudim(mu2)
  if (is_variant('b')) then
    call setversionkey(21845)  ! a 1 in each pair of bits
  else
    call setversionkey(0)
  end if
  call setcmpbits(storage_size(mu2))  ! its cache would take close arguments for equal
  x = real(m(:5))
  z = s(:10)
  list = 0
  if (widths) then
    select case (legs)
    case (1); call AputC(list, m(1))
    case (2); call BputC(list, z(1), m(1), m(2))
    case (3); call CputC(list, z(1), z(2), z(3), m(1), m(2), m(3))
    case (4); call DputC(list, z(1), z(2), z(3), z(4), z(5), z(6), m(1), m(2), m(3), m(4))
    case (5); call EputC(list, z(1), z(2), z(3), z(4), z(5), z(6), z(7), z(8), z(9), z(10), &
                         m(1), m(2), m(3), m(4), m(5))
    end select
  else
    select case (legs)
    case (1); call Aput(list, x(1))
    case (2); call Bput(list, s(1), x(1), x(2))
    case (3); call Cput(list, s(1), s(2), s(3), x(1), x(2), x(3))
    case (4); call Dput(list, s(1), s(2), s(3), s(4), s(5), s(6), x(1), x(2), x(3), x(4))
    case (5); call Eput(list, s(1), s(2), s(3), s(4), s(5), s(6), s(7), s(8), s(9), s(10), &
                        x(1), x(2), x(3), x(4), x(5))
    end select
  end if
  call put_coefficients(list)
  call say('end')
end program
