! Writes the .rsa files of this folder: one system, under many formats.
!
!     gfortran write.f90 -o write && ./write && rm write
program write_files
  implicit none
  integer, parameter :: n = 6, entries = 11
  integer, parameter :: pointers(n + 1) = [1, 3, 5, 7, 9, 11, 12]
  integer, parameter :: rows(entries) = [1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6]
  double precision, parameter :: values(entries) = &
    [4d0, -1d0, 12.5d0, -0.25d0, 300d0, -2d0, 45.75d0, -7.5d0, 60d0, 0.5d0, 9d0]
  double precision, parameter :: b(n) = [6d0, -7d0, 0d0, 12.25d0, -0.5d0, 100d0]

  call emit('leading-blank', '(1X,4I2)', '(1X,8I1)', '(1X,4E10.4)')
  call emit('groups', '(2I3,2I2)', '(2(I1,2(1X,I1)))', '(2(E10.4,2(1X,F7.2)))')
  call emit('reversion', '(I5,(2I2))', '(3X,I1,2(I1),I2)', '(F8.2,1X,2(E10.4))')
  call emit('tabs', '(T9,I2,T1,2I2)', '(4X,I1,TL3,I1)', '(TR12,E10.4,T1,F6.2)')
  call emit('slashes', '(2I2/3I3)', '(4I1//I2,:,2/)', '(2E10.4/F6.2/)')
  call emit('scale', '(7I2.2)', '(5I3.3)', '(2P,3F8.1,0P,F6.2)')
  call emit('scale-carried', '(7I2)', '(11I1)', '(F7.3,-1P,F8.4)')
  call emit('scale-exponent', '(7I2)', '(11I1)', '(1P,3D10.3)')
  call emit('signs', '(SP,4I3)', '(SP,I2,SS,3I1)', '(SP,2E10.4,S,F6.2)')
  call emit('blanks', '(BN,7I3)', '(BZ,4I2)', '(BZ,3E12.4)')
  call emit('exponents', '(7I2)', '(11I1)', '(ES11.3E3,EN12.3E1)')
  call emit('general', '(4G3.1)', '(11I1)', '(BN,1P,2G11.4,"|",E11.4)')
  call emit('least-width', '(*(I0,1X))', '(*(I0,:,","))', '(3(F0.2,1X))')
  call emit('unlimited', '(*(I2))', '(I1,*(3I1,/))', '(*(E10.4))')
  call emit('strings', '(4(I2,"|"))', '(2H: ,4I1)', '("(a)"/(G11.4,"|",2E10.4))')
  call emit('no-letter', '(7I2)', '(11I1)', '(4E10.4)', 1d-120)

contains

  subroutine emit(name, pointer_format, row_format, value_format, factor)
    character(*), intent(in) :: name, pointer_format, row_format, value_format
    double precision, intent(in), optional :: factor
    double precision :: scale
    integer :: unit

    scale = 1
    if (present(factor)) scale = factor
    open (newunit=unit, file=name//'.rsa', status='replace')
    write (unit, '(A)') name
    ! Of the line counts, only the last is right: it says that b follows.
    write (unit, '(5I14)') 4, 1, 1, 1, 1
    write (unit, '(A3,11X,4I14)') 'RSA', n, n, entries, 0
    write (unit, '(4(A,:,1X))') pointer_format, row_format, value_format, value_format
    write (unit, '(A3,11X,2I14)') 'F  ', 1, 0
    write (unit, pointer_format) pointers
    write (unit, row_format) rows
    write (unit, value_format) scale*values
    write (unit, value_format) scale*b
    close (unit)
  end subroutine
end program
