//! Checked views of the caller's pointers.
//!
//! # Safety
//!
//! A pointer given to these functions is null, or valid for `'a` and for the stated length.

use std::{
    ffi::{CStr, c_char},
    slice,
    str::FromStr,
};

use crate::status::{Failure, Status};

pub fn null(name: &str) -> Failure {
    Failure::new(Status::SpgsolveInvalidPointer, format!("{name} is NULL"))
}

pub unsafe fn object<'a, T>(pointer: *mut T, name: &str) -> Result<&'a mut T, Failure> {
    // SAFETY: the module's contract.
    unsafe { pointer.as_mut() }.ok_or_else(|| null(name))
}

/// An empty array may be null, as `malloc(0)` and an empty `std::vector` give it.
pub unsafe fn array<'a, T>(pointer: *const T, len: usize, name: &str) -> Result<&'a [T], Failure> {
    if len == 0 {
        return Ok(&[]);
    }
    ensure_array(pointer, len, name)?;
    // SAFETY: the module's contract, and the check above.
    Ok(unsafe { slice::from_raw_parts(pointer, len) })
}

pub unsafe fn array_mut<'a, T>(
    pointer: *mut T,
    len: usize,
    name: &str,
) -> Result<&'a mut [T], Failure> {
    if len == 0 {
        return Ok(&mut []);
    }
    ensure_array(pointer, len, name)?;
    // SAFETY: the module's contract, and the check above.
    Ok(unsafe { slice::from_raw_parts_mut(pointer, len) })
}

fn ensure_array<T>(pointer: *const T, len: usize, name: &str) -> Result<(), Failure> {
    if pointer.is_null() {
        Err(null(name))
    } else if len > isize::MAX as usize / size_of::<T>() {
        let text = format!("{name} cannot have {len} entries");
        Err(Failure::new(Status::SpgsolveInvalidShape, text))
    } else {
        Ok(())
    }
}

pub unsafe fn parse<T>(text: *const c_char) -> Result<T, Failure>
where
    T: FromStr<Err: Into<spgsolve::Error>>,
{
    if text.is_null() {
        return Err(null("the name"));
    }
    // SAFETY: the module's contract; a C string ends in NUL.
    let text = unsafe { CStr::from_ptr(text) }.to_string_lossy();
    Ok(text.parse().map_err(Into::into)?)
}

/// # Safety
///
/// As for [`array`].
pub unsafe fn copy_of(start: *const f64, len: usize, name: &str) -> Result<Vec<f64>, Failure> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(len).map_err(|_| {
        Failure::new(
            Status::SpgsolveOutOfMemory,
            format!("not enough memory to copy {name}"),
        )
    })?;
    // SAFETY: this function's contract.
    copy.extend_from_slice(unsafe { array(start, len, name) }?);
    Ok(copy)
}
