! A loaded string: -u'' = 8 on (0, 1) with u = 0 at both ends, whose shape is 4t(1 - t).
! The matrix is the upper triangle, in arrays that count from 1.
program string
  use spgsolve
  implicit none
  integer(c_size_t), parameter :: n = 199
  integer :: row_starts(n + 1), columns(2*n - 1), i
  real(c_double) :: values(2*n - 1), b(n), u(n), logdet
  type(c_ptr) :: options, solver, factor
  type(spgsolve_report), pointer :: report

  row_starts = [(2*i - 1, i=1, n), 2*int(n)]
  columns = [(i, i + 1, i=1, n - 1), int(n)]
  values = [(2, -1, i=1, n - 1), 2]
  b = 8.0_c_double/(n + 1)**2
  u = 0

  options = spgsolve_options_new()
  call check(spgsolve_options_set_index_base(options, 1))
  call check(spgsolve_options_set_triangle(options, 'upper'))
  call check(spgsolve_options_set_method(options, 'atc1'))
  call check(spgsolve_new_csr32(n, row_starts, columns, values, options, solver))
  call check(spgsolve_solve(solver, b, u))
  report => spgsolve_last_report(solver)
  print '(a, f8.6, 2a)', 'height ', maxval(u), ': ', spgsolve_string(report%message)
  if (abs(maxval(u) - 1) > 1e-6 .or. report%ranks /= 1) error stop 'the height should be 1'

  call check(spgsolve_factor_new_csr32(n, row_starts, columns, values, options, factor))
  call check(spgsolve_factor_logdet(factor, logdet))
  if (abs(exp(logdet) - (n + 1)) > 1e-6) error stop 'the determinant should be n + 1'

  call spgsolve_factor_free(factor)
  call spgsolve_free(solver)
  call spgsolve_options_free(options)

contains

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= SPGSOLVE_OK) error stop spgsolve_last_error()
  end subroutine

end program
