! The time of one scalar integral in quadruple precision: LoopTools' or, with ONELOOP, OneLOop's.
! It reads a count and that many requests of the line protocol, and prints the mean CPU time in seconds.
program quadruple
  use hexprec_protocol
#ifdef ONELOOP
  use avh_olo
#endif
  implicit none
  real(wp), allocatable :: x(:, :)
  complex(wp) :: terms(0:2), total
  real(kind(1d0)) :: start, finish
  integer :: count, k, n
#ifndef ONELOOP
  complex(wp), external :: B0, C0, D0
  call ltini
#endif
  read (*, *) count
  allocate (x(10, count))
  do k = 1, count
    call read_request
    n = legs*(legs - 1)/2
    x(:n + legs, k) = [s(:n), real(m(:legs))]
  end do
  total = 0
  call cpu_time(start)
  do k = 1, count
    associate (y => x(:, k))
#ifdef ONELOOP
      if (legs == 2) call olo(terms, y(1), y(2), y(3))
      if (legs == 3) call olo(terms, y(1), y(2), y(3), y(4), y(5), y(6))
      if (legs == 4) call olo(terms, y(1), y(2), y(3), y(4), y(5), y(6), y(7), y(8), y(9), y(10))
#else
      if (legs == 2) terms(0) = B0(y(1), y(2), y(3))
      if (legs == 3) terms(0) = C0(y(1), y(2), y(3), y(4), y(5), y(6))
      if (legs == 4) terms(0) = D0(y(1), y(2), y(3), y(4), y(5), y(6), y(7), y(8), y(9), y(10))
#endif
    end associate
    total = total + terms(0)
  end do
  call cpu_time(finish)
  write (*, '(a, es12.4, 2es40.30)') 'seconds', (finish - start)/count, total
end program
