! spgsolve for Fortran 2018. Compile this file with your own, and link to the C library.
!
! The functions have the names and arguments of spgsolve.h, which documents them. A handle is a
! type(c_ptr), and c_null_ptr stands for the default options. Strings are Fortran's own. For arrays
! that count from 1, call spgsolve_options_set_index_base(options, 1).
module spgsolve
  use, intrinsic :: iso_c_binding
  implicit none

  integer(c_int32_t), parameter :: SPGSOLVE_OK = 0, SPGSOLVE_MAX_ITERATIONS = 1, &
    SPGSOLVE_TIME_LIMIT = 2, SPGSOLVE_STAGNATED = 3, SPGSOLVE_INTERRUPTED = 4, &
    SPGSOLVE_UNBOUNDED = 5, SPGSOLVE_WRONG_GRADIENT = 6, &
    SPGSOLVE_INVALID_POINTER = -1, SPGSOLVE_INVALID_SHAPE = -2, SPGSOLVE_INVALID_VALUE = -3, &
    SPGSOLVE_INVALID_OPTION = -4, SPGSOLVE_NOT_SYMMETRIC = -5, &
    SPGSOLVE_NOT_POSITIVE_DEFINITE = -6, SPGSOLVE_OUT_OF_MEMORY = -7, &
    SPGSOLVE_PRODUCT_FAILED = -8, SPGSOLVE_INTERNAL_ERROR = -9

  ! spgsolve_string reads the fields that are pointers to text.
  type, bind(c) :: spgsolve_report
    integer(c_int32_t) :: status
    type(c_ptr) :: message, method, precond, kernel
    integer(c_size_t) :: n, nnz, iterations, matvecs, active_lower, active_upper, threads
    real(c_double) :: residual, relative_residual, backward_error, objective
    real(c_double) :: setup_seconds, solve_seconds
    type(c_ptr) :: notes
    integer(c_size_t) :: note_count, ranks
    real(c_double) :: precond_seconds
    integer(c_int) :: at_rounding_floor
  end type

  interface
    type(c_ptr) function spgsolve_options_new() bind(c)
      import
    end function

    subroutine spgsolve_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine

    integer(c_int32_t) function spgsolve_options_set_index_base(options, base) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: base
    end function

    integer(c_int32_t) function spgsolve_options_set_rtol(options, rtol) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: rtol
    end function

    integer(c_int32_t) function spgsolve_options_set_atol(options, atol) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: atol
    end function

    integer(c_int32_t) function spgsolve_options_set_max_iter(options, max_iter) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int64_t), value :: max_iter
    end function

    integer(c_int32_t) function spgsolve_options_set_time_limit(options, seconds) bind(c)
      import
      type(c_ptr), value :: options
      real(c_double), value :: seconds
    end function

    integer(c_int32_t) function spgsolve_options_set_threads(options, threads) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: threads
    end function

    integer(c_int32_t) function spgsolve_options_set_solves(options, solves) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: solves
    end function

    integer(c_int32_t) function spgsolve_options_set_recycle(options, count) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: count
    end function

    integer(c_int32_t) function spgsolve_options_set_negate(options, negate) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_int), value :: negate
    end function

    integer(c_int32_t) function spgsolve_options_set_coordinates( &
        options, nodes, dimension, coordinates) bind(c)
      import
      type(c_ptr), value :: options
      integer(c_size_t), value :: nodes, dimension
      real(c_double), intent(in) :: coordinates(*)
    end function

    integer(c_int32_t) function spgsolve_new_csr32( &
        n, row_starts, columns, values, options, solver) bind(c)
      import
      integer(c_size_t), value :: n
      integer(c_int32_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int32_t) function spgsolve_update_csr32( &
        solver, n, row_starts, columns, values) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      integer(c_int32_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
    end function

    integer(c_int32_t) function spgsolve_factor_new_csr32( &
        n, row_starts, columns, values, options, factor) bind(c)
      import
      integer(c_size_t), value :: n
      integer(c_int32_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: factor
    end function

    integer(c_int32_t) function spgsolve_new_csr64( &
        n, row_starts, columns, values, options, solver) bind(c)
      import
      integer(c_size_t), value :: n
      integer(c_int64_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: solver
    end function

    integer(c_int32_t) function spgsolve_update_csr64( &
        solver, n, row_starts, columns, values) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: n
      integer(c_int64_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
    end function

    integer(c_int32_t) function spgsolve_factor_new_csr64( &
        n, row_starts, columns, values, options, factor) bind(c)
      import
      integer(c_size_t), value :: n
      integer(c_int64_t), intent(in) :: row_starts(*), columns(*)
      real(c_double), intent(in) :: values(*)
      type(c_ptr), value :: options
      type(c_ptr), intent(out) :: factor
    end function

    subroutine spgsolve_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    integer(c_int32_t) function spgsolve_solve(solver, b, x) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
    end function

    integer(c_int32_t) function spgsolve_solve_many(solver, k, b, ldb, x, ldx) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: k, ldb, ldx
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
    end function

    integer(c_int32_t) function spgsolve_update_values(solver, values) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: values(*)
    end function

    integer(c_int32_t) function spgsolve_set_bounds(solver, lower, upper) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in), optional :: lower(*), upper(*)
    end function

    integer(c_int32_t) function spgsolve_get_multipliers(solver, multipliers) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: multipliers(*)
    end function

    integer(c_int32_t) function spgsolve_set_tolerances(solver, rtol, atol) bind(c)
      import
      type(c_ptr), value :: solver
      real(c_double), value :: rtol, atol
    end function

    integer(c_int32_t) function spgsolve_set_limits(solver, max_iter, seconds) bind(c)
      import
      type(c_ptr), value :: solver
      integer(c_int64_t), value :: max_iter
      real(c_double), value :: seconds
    end function

    subroutine spgsolve_factor_free(factor) bind(c)
      import
      type(c_ptr), value :: factor
    end subroutine

    integer(c_int32_t) function spgsolve_factor_update_values(factor, values) bind(c)
      import
      type(c_ptr), value :: factor
      real(c_double), intent(in) :: values(*)
    end function

    integer(c_int32_t) function spgsolve_factor_solve(factor, k, b, ldb, x, ldx) bind(c)
      import
      type(c_ptr), value :: factor
      integer(c_size_t), value :: k, ldb, ldx
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
    end function

    integer(c_int32_t) function spgsolve_factor_sample(factor, k, b, ldb, x, ldx) bind(c)
      import
      type(c_ptr), value :: factor
      integer(c_size_t), value :: k, ldb, ldx
      real(c_double), intent(in) :: b(*)
      real(c_double), intent(inout) :: x(*)
    end function

    integer(c_int32_t) function spgsolve_factor_logdet(factor, logdet) bind(c)
      import
      type(c_ptr), value :: factor
      real(c_double), intent(out) :: logdet
    end function

    integer(c_int32_t) function spgsolve_factor_inverse_diagonal(factor, diagonal) bind(c)
      import
      type(c_ptr), value :: factor
      real(c_double), intent(inout) :: diagonal(*)
    end function

    integer(c_int32_t) function spgsolve_factor_selected_inverse(factor, values) bind(c)
      import
      type(c_ptr), value :: factor
      real(c_double), intent(inout) :: values(*)
    end function

    integer(c_int32_t) function spgsolve_factor_nnz(factor, nnz) bind(c)
      import
      type(c_ptr), value :: factor
      integer(c_size_t), intent(out) :: nnz
    end function

    integer(c_int32_t) function spgsolve_factor_lower( &
        factor, column_starts, rows, values, permutation) bind(c)
      import
      type(c_ptr), value :: factor
      integer(c_int64_t), intent(out) :: column_starts(*)
      integer(c_int32_t), intent(out) :: rows(*), permutation(*)
      real(c_double), intent(inout) :: values(*)
    end function
  end interface

contains

  integer(c_int32_t) function spgsolve_options_set_method(options, name) result(status)
    type(c_ptr), intent(in) :: options
    character(*), intent(in) :: name
    interface
      integer(c_int32_t) function c_set_method( &
          options, name) bind(c, name='spgsolve_options_set_method')
        import
        type(c_ptr), value :: options
        character(kind=c_char), intent(in) :: name(*)
      end function
    end interface
    status = c_set_method(options, trim(name)//c_null_char)
  end function

  integer(c_int32_t) function spgsolve_options_set_precond(options, name) result(status)
    type(c_ptr), intent(in) :: options
    character(*), intent(in) :: name
    interface
      integer(c_int32_t) function c_set_precond( &
          options, name) bind(c, name='spgsolve_options_set_precond')
        import
        type(c_ptr), value :: options
        character(kind=c_char), intent(in) :: name(*)
      end function
    end interface
    status = c_set_precond(options, trim(name)//c_null_char)
  end function

  integer(c_int32_t) function spgsolve_options_set_triangle(options, name) result(status)
    type(c_ptr), intent(in) :: options
    character(*), intent(in) :: name
    interface
      integer(c_int32_t) function c_set_triangle( &
          options, name) bind(c, name='spgsolve_options_set_triangle')
        import
        type(c_ptr), value :: options
        character(kind=c_char), intent(in) :: name(*)
      end function
    end interface
    status = c_set_triangle(options, trim(name)//c_null_char)
  end function

  function spgsolve_last_error() result(text)
    character(:), allocatable :: text
    interface
      type(c_ptr) function c_last_error() bind(c, name='spgsolve_last_error')
        import
      end function
    end interface
    text = spgsolve_string(c_last_error())
  end function

  ! It is not associated if there was no solve, or the last one was refused.
  function spgsolve_last_report(solver) result(report)
    type(c_ptr), intent(in) :: solver
    type(spgsolve_report), pointer :: report
    type(c_ptr) :: address
    interface
      type(c_ptr) function c_last_report(solver) bind(c, name='spgsolve_last_report')
        import
        type(c_ptr), value :: solver
      end function
    end interface
    address = c_last_report(solver)
    nullify (report)
    if (c_associated(address)) call c_f_pointer(address, report)
  end function

  function spgsolve_string(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: bytes(:)
    call c_f_pointer(address, bytes, [huge(0)])
    text = ''
    do while (bytes(len(text) + 1) /= c_null_char)
      text = text//bytes(len(text) + 1)
    end do
  end function

end module
