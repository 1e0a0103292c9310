! One-loop integrals from hexprec, correctly rounded, for Fortran. Build with `gfortran main.f90 $(hexprec link)`.
!
!   call hexprec_coefficients(rank, invariants, masses2, mu2, values, status)
!   call hexprec_evaluate(expression, symbols, numbers, mu2, value, status)
!
! Both take double or quadruple precision, and real or complex masses2 or numbers. values(0:2, n) gets the finite term
! and the coefficients of 1/eps and 1/eps^2 of coefficient n, as hexprec_index numbers them from 1. Unless the status is
! HEXPREC_OK, the values are NaN, and hexprec_message() says why.
module hexprec
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: real128
  implicit none
  private
  public :: hexprec_coefficients, hexprec_evaluate, hexprec_count, hexprec_index, hexprec_message

  integer, parameter, public :: HEXPREC_OK = 0, HEXPREC_BAD_INPUT = 1, HEXPREC_SINGULAR = 2, &
                                HEXPREC_NO_PRECISION = 3, HEXPREC_NO_SERVER = 4

  interface hexprec_coefficients
    module procedure coefficients_real, coefficients_complex, coefficients_quad, coefficients_quad_complex
  end interface
  interface hexprec_evaluate
    module procedure evaluate_real, evaluate_complex, evaluate_quad, evaluate_quad_complex
  end interface

  interface
    pure integer(c_int) function hexprec_count(legs, rank) bind(C)
      import
      integer(c_int), value :: legs, rank
    end function
    pure integer(c_int) function c_index(legs, name) bind(C, name="hexprec_index")
      import
      integer(c_int), value :: legs
      character(c_char), intent(in) :: name(*)
    end function
    type(c_ptr) function c_message() bind(C, name="hexprec_message")
      import
    end function
    integer(c_size_t) function strlen(text) bind(C)
      import
      type(c_ptr), value :: text
    end function
    integer(c_int) function refuse(why) bind(C, name="hexprec_refuse")
      import
      character(c_char), intent(in) :: why(*)
    end function
    subroutine fill_with_nan(values, size) bind(C, name="hexprec_fill_with_nan")
      import
      type(*) :: values(*)
      integer(c_size_t), value :: size
    end subroutine
    integer(c_int) function c_coefficients(width, parts, legs, rank, invariants, masses2, mu2, values) &
      bind(C, name="hexprec_any_coefficients")
      import
      integer(c_int), value :: width, parts, legs, rank
      type(*) :: invariants(*), masses2(*), mu2(*), values(*)
    end function
    integer(c_int) function c_evaluate(width, parts, expression, symbols, count, numbers, mu2, value) &
      bind(C, name="hexprec_any_expression")
      import
      integer(c_int), value :: width, parts, count
      character(c_char), intent(in) :: expression(*), symbols(*)
      type(*) :: numbers(*), mu2(*), value(*)
    end function
  end interface

contains

  ! 0 for a name that is none.
  pure integer function hexprec_index(legs, name)
    integer, intent(in) :: legs
    character(*), intent(in) :: name
    hexprec_index = c_index(legs, trim(name)//c_null_char) + 1
  end function

  function hexprec_message() result(text)
    character(:), allocatable :: text
    character(c_char), pointer :: letters(:)
    call c_f_pointer(c_message(), letters, [strlen(c_message())])
    allocate (character(size(letters)) :: text)
    text = transfer(letters, text)
  end function

  ! Whether the sizes of the arrays fit each other. The number of legs is that of the masses.
  logical function fits(legs, rank, invariants, values, status)
    integer, intent(in) :: legs, rank, invariants, values(2)
    integer, intent(out) :: status
    status = HEXPREC_OK
    if (invariants /= legs*(legs - 1)/2) then
      status = refuse("N masses need N (N - 1)/2 invariants."//c_null_char)
    else if (values(1) /= 3 .or. values(2) < hexprec_count(legs, rank)) then
      status = refuse("values must have the shape (0:2, hexprec_count(legs, rank))."//c_null_char)
    end if
    fits = status == HEXPREC_OK
  end function

#define PRECISION c_double
#define NUMBER real
#define COEFFICIENTS coefficients_real
#define EVALUATE evaluate_real
#include "versions.F90"
#define NUMBER complex
#define COEFFICIENTS coefficients_complex
#define EVALUATE evaluate_complex
#include "versions.F90"
#undef PRECISION
#define PRECISION real128
#define NUMBER real
#define COEFFICIENTS coefficients_quad
#define EVALUATE evaluate_quad
#include "versions.F90"
#define NUMBER complex
#define COEFFICIENTS coefficients_quad_complex
#define EVALUATE evaluate_quad_complex
#include "versions.F90"

end module
