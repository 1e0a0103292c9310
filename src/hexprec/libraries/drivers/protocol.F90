! The line protocol for the Fortran drivers. Each of them answers one request and ends.
module hexprec_protocol
  implicit none
#ifdef QUADRUPLE
  integer, parameter :: wp = selected_real_kind(33)
#else
  integer, parameter :: wp = kind(1d0)
#endif
  integer :: legs, rank, vectors
  real(wp) :: mu2, s(28), momenta(0:3, 8)
  complex(wp) :: m(8)
  logical :: widths

contains

  ! What is printed before "ready" is the library's greeting.
  subroutine read_request
    real(wp) :: re(8), im(8)
    integer :: i
    read (*, *) legs, rank, mu2, (s(i), i=1, legs*(legs - 1)/2), (re(i), im(i), i=1, legs), &
      vectors, (momenta(:, i), i=1, vectors)
    m(:legs) = cmplx(re(:legs), im(:legs), wp)
    widths = any(im(:legs) /= 0)
  end subroutine

  logical function is_variant(name)
    character(*), intent(in) :: name
    character(8) :: chosen
    call get_environment_variable('HEXPREC_VARIANT', chosen)
    is_variant = chosen == name
  end function

  subroutine say(line)
    character(*), intent(in) :: line
    write (*, '(a)') trim(line)
    flush (6)
  end subroutine

  ! The terms are the finite one, the two poles, and perhaps the UV residue.
  subroutine put(what, name, terms)
    character(*), intent(in) :: what, name
    complex(wp), intent(in) :: terms(:)
    write (*, '(a, 1x, a, 8es50.39e4)') what, trim(name), terms
  end subroutine

  ! All libraries list their coefficients alike: by rank, then as 0000, 0011, 0012, 0022, 1111, ...
  ! This prints those of the rank asked for, and finds the largest one that holds no metric.
  subroutine put_coefficients(list, largest)
    complex(wp), intent(in) :: list(:, :)
    real(wp), intent(out), optional :: largest
    integer :: r, metrics, n, at, i, chords(8)
    character(8) :: name
    if (present(largest)) largest = 0
    at = 0
    do r = 0, rank
      do metrics = r/2, 0, -1
        n = r - 2*metrics
        if (legs == 1 .and. n > 0) cycle
        chords = 1
        do
          at = at + 1
          if (r == rank) then
            write (name, '(8i1)') (0, i=1, 2*metrics), chords(:n)
            if (r == 0) name = '0'
            call put('coefficient', name, list(:, at))
            if (present(largest) .and. (metrics == 0 .or. legs == 1)) largest = max(largest, abs(list(1, at)))
          end if
          i = count(chords(:n) < legs - 1)
          if (i == 0) exit
          chords(i:n) = chords(i) + 1
        end do
      end do
    end do
  end subroutine

end module
