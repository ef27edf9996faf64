//! The interface of the released commits, 6487e73 and f724fa4. A test here fails, or does not
//! compile, when a part of it goes or changes, and never because something was added.
//!
//! The first of them made the files in `samples`, and the second those in `samples/f724fa4`. They
//! are never made afresh. The Python names are pinned in `bindings/python/tests/test_released.py`.

mod c_header;
mod names;
#[cfg(feature = "cli")]
mod program;
mod rust;
