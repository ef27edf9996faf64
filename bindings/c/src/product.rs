//! The caller's operators and preconditioners, as closures.

use std::ffi::{c_int, c_void};

use crate::{pointer::null, status::Failure};

/// Overwrites the n entries of y with a matrix times x, and returns 0. Any other value ends the
/// library's call with `SPGSOLVE_PRODUCT_FAILED`.
pub type Product =
    Option<unsafe extern "C" fn(data: *mut c_void, n: usize, x: *const f64, y: *mut f64) -> c_int>;

#[derive(Clone, Copy)]
struct UserData(*mut c_void);

// SAFETY: it is only handed back, and only on a thread from which the user called the library.
unsafe impl Send for UserData {}

/// # Safety
///
/// `product` can be called with `data` and with vectors of the solver's size for as long as the
/// closure is in use.
pub unsafe fn closure(
    product: Product,
    data: *mut c_void,
    name: &'static str,
) -> Result<impl FnMut(&[f64], &mut [f64]) + Send + use<>, Failure> {
    let (product, data) = (product.ok_or_else(|| null(name))?, UserData(data));
    Ok(move |x: &[f64], y: &mut [f64]| {
        // Naming the wrapper makes the closure capture it, and not the bare pointer.
        let data: UserData = data;
        // SAFETY: this function's contract.
        let code = unsafe { product(data.0, x.len(), x.as_ptr(), y.as_mut_ptr()) };
        Failure::of_code(name, code).unwrap_or_else(|failure| failure.unwind_to_guard());
    })
}
