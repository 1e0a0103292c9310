! COLLIER in its default branch COLI or in DD, without a cache and without files.
!
! It returns the UV residue apart, and finite + a1 Delta1 + a2 Delta2 with numbers Delta that stand for the IR poles.
! So two more calls give a1 and a2. A Delta above 1 would resolve them better, but upsets its choice of method.
program driver
  use hexprec_protocol
  use collier
  implicit none
  complex(wp), allocatable :: list(:, :), values(:), uv(:), tensor(:, :, :, :), tensor_uv(:, :, :, :)
  character(8), allocatable :: names(:)
  real(wp) :: errors(0:8), error, largest
  integer :: length, i, error_flag, accuracy_flag
  logical :: as_tensor
  character(32) :: version

  call read_request
  call Init_cll(max(legs, 4), max(rank, 4), '')
  version = ''
  call GetVersionNumber_cll(version)
  call say('version '//version)
  call say('ready')
  call SwitchOffErrStop_cll
  if (is_variant('dd')) call SetMode_cll(2)
  call SetMuUV2_cll(mu2)
  call SetMuIR2_cll(mu2)

  ! From five legs on the coefficients depend on a convention, and the components do not.
  as_tensor = legs > 4 .and. vectors > 0 .and. rank > 0
  if (as_tensor) then
    length = (rank + 1)*(rank + 2)*(rank + 3)/6
    allocate (tensor(0:rank, 0:rank, 0:rank, 0:rank), tensor_uv(0:rank, 0:rank, 0:rank, 0:rank), names(length))
  else
    length = 1
    if (rank > 0) length = GetNc_cll(legs, rank)
  end if
  allocate (list(4, length), values(length), uv(length))

  call evaluate(0.0_wp, 0.0_wp)
  list(1, :) = values
  list(4, :) = uv
  error = errors(rank)
  call GetErrFlag_cll(error_flag)
  call GetAccFlag_cll(accuracy_flag)
  call evaluate(1.0_wp, 0.0_wp)
  list(2, :) = (values - list(1, :)) + list(4, :)
  call evaluate(0.0_wp, 1.0_wp)
  list(3, :) = values - list(1, :)

  if (as_tensor) then
    do i = 1, length
      call put('component', names(i), list(:, i))
    end do
    largest = maxval(abs(list(1, :)))
  else
    call put_coefficients(list, largest)
  end if
  if (largest > 0) write (*, '(a, es30.17e4)') 'estimate', error/largest
  if (error_flag < 0 .or. accuracy_flag < 0) &
    write (*, '(a, i0, a, i0)') 'flag error flag ', error_flag, ', accuracy flag ', accuracy_flag
  call say('end')

contains

  subroutine evaluate(delta1, delta2)
    real(wp), intent(in) :: delta1, delta2
    complex(wp) :: invariants(legs*(legs - 1)/2), chords(0:3, legs - 1)
    integer :: n0, n1, n2, n3, at
    call SetDeltaIR_cll(delta1, delta2)
    call InitEvent_cll
    invariants = s(:size(invariants))
    if (legs == 1) then
      call TN_cll(values, uv, m(:1), legs, rank, errors(:rank))
    else if (.not. as_tensor) then
      call TN_cll(values, uv, invariants, m(:legs), legs, rank, errors(:rank))
    else
      do at = 1, legs - 1
        chords(:, at) = sum(momenta(:, :at), dim=2)
      end do
      call TNten_cll(tensor, tensor_uv, chords, invariants, m(:legs), legs, rank, errors(:rank))
      at = 0
      do n0 = 0, rank
        do n1 = 0, rank - n0
          do n2 = 0, rank - n0 - n1
            n3 = rank - n0 - n1 - n2
            at = at + 1
            names(at) = repeat('0', n0)//repeat('1', n1)//repeat('2', n2)//repeat('3', n3)
            values(at) = tensor(n0, n1, n2, n3)
            uv(at) = tensor_uv(n0, n1, n2, n3)
          end do
        end do
      end do
    end if
  end subroutine

end program
