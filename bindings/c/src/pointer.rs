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

use spgsolve::Bound;

use crate::status::{Failure, IndexBase, Status, guard};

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

/// The columns of b and those of x.
pub type ColumnPairs<'a> = (Vec<&'a [f64]>, Vec<&'a mut [f64]>);

/// The `k` columns of `n` rows in two arrays with these leading dimensions, which must not overlap.
pub unsafe fn column_pairs<'a>(
    (n, k): (usize, usize),
    (b, ldb): (*const f64, usize),
    (x, ldx): (*mut f64, usize),
) -> Result<ColumnPairs<'a>, Failure> {
    if n == 0 || k == 0 {
        return Ok(Default::default());
    }
    let extent = |start: *const f64, leading: usize, name: &str| {
        if leading < n {
            let text = format!("ld{name} is {leading}, but it must be at least n, which is {n}");
            return Err(Failure::new(Status::SpgsolveInvalidShape, text));
        }
        let len = leading.saturating_mul(k - 1).saturating_add(n);
        ensure_array(start, len, name).map(|()| len)
    };
    let (b_len, x_len) = (extent(b, ldb, "b")?, extent(x, ldx, "x")?);
    ensure_apart("b", (b, b_len), (x, x_len))?;
    // SAFETY: the module's contract, and the checks above. Only the columns themselves are borrowed.
    let pair = |j: usize| unsafe {
        (
            slice::from_raw_parts(b.add(j * ldb), n),
            slice::from_raw_parts_mut(x.add(j * ldx), n),
        )
    };
    Ok((0..k).map(pair).unzip())
}

/// Refuses an x that overlaps the input of this `name`.
pub fn ensure_apart(
    name: &str,
    (b, b_len): (*const f64, usize),
    (x, x_len): (*mut f64, usize),
) -> Result<(), Failure> {
    if !b.is_null() && b < x.wrapping_add(x_len) && x.cast_const() < b.wrapping_add(b_len) {
        let text = format!("{name} and x overlap; give x an array of its own");
        return Err(Failure::new(Status::SpgsolveInvalidPointer, text));
    }
    Ok(())
}

/// The `len` entries of `each`, or `all` if that is null.
pub unsafe fn entries<'a>(each: *const f64, len: usize, all: f64) -> Result<Bound<'a>, Failure> {
    if each.is_null() {
        return Ok(Bound::All(all));
    }
    // SAFETY: the module's contract.
    unsafe { array(each, len, "an array") }.map(Bound::Each)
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
    let mut copy = with_capacity(len, name)?;
    // SAFETY: this function's contract.
    copy.extend_from_slice(unsafe { array(start, len, name) }?);
    Ok(copy)
}

/// Room for a copy of the array of this `name`.
pub fn with_capacity<T>(len: usize, name: &str) -> Result<Vec<T>, Failure> {
    let mut room = Vec::new();
    let refusal = |_| {
        Failure::new(
            Status::SpgsolveOutOfMemory,
            format!("not enough memory to copy {name}"),
        )
    };
    room.try_reserve_exact(len).map_err(refusal)?;
    Ok(room)
}

/// What a handle's functions have in common.
pub trait Handle {
    const NAME: &str;

    fn base(&self) -> IndexBase;
}

/// Runs the body of a function that takes a `handle`.
pub unsafe fn with_handle<H: Handle>(
    handle: *mut H,
    body: impl FnOnce(&mut H) -> Result<(), Failure>,
) -> Status {
    guard(|| {
        // SAFETY: the module's contract.
        let handle = unsafe { object(handle, H::NAME) }?;
        body(handle).map_err(|failure| failure.counting_from(handle.base()))
    })
}

/// Drops a `handle` that came from a box, or ignores null.
pub unsafe fn free<H>(handle: *mut H) {
    if !handle.is_null() {
        guard(|| {
            // SAFETY: the module's contract, and the caller gives the handle up.
            drop(unsafe { Box::from_raw(handle) });
            Ok(())
        });
    }
}
