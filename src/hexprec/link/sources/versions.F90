! The two routines of the module hexprec, for one PRECISION and one type of NUMBER.

  subroutine COEFFICIENTS(rank, invariants, masses2, mu2, values, status)
    integer, intent(in) :: rank
    real(PRECISION), intent(in) :: invariants(:), mu2
    NUMBER(PRECISION), intent(in) :: masses2(:)
    complex(PRECISION), intent(out), contiguous :: values(:, :)
    integer, intent(out) :: status
    call fill_with_nan(values, size(values, kind=c_size_t)*storage_size(values)/8)
    if (.not. fits(size(masses2), rank, size(invariants), shape(values), status)) return
    status = c_coefficients(storage_size(mu2)/8, storage_size(masses2)/storage_size(mu2), size(masses2), rank, &
                            [invariants], [masses2], [mu2], values)
  end subroutine

  subroutine EVALUATE(expression, symbols, numbers, mu2, value, status)
    character(*), intent(in) :: expression, symbols
    NUMBER(PRECISION), intent(in) :: numbers(:)
    real(PRECISION), intent(in) :: mu2
    complex(PRECISION), intent(out) :: value(0:2)
    integer, intent(out) :: status
    status = c_evaluate(storage_size(mu2)/8, storage_size(numbers)/storage_size(mu2), trim(expression)//c_null_char, &
                        trim(symbols)//c_null_char, size(numbers), [numbers], [mu2], value)
  end subroutine

#undef NUMBER
#undef COEFFICIENTS
#undef EVALUATE
