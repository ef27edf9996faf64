//! The interface of version 0.1.0. A test here fails, or does not compile, when a part of it goes
//! or changes, and never because something was added.
//!
//! The files in `samples` were made by that version, and are never made afresh. The Python names
//! are pinned in `bindings/python/tests/test_released.py`.

mod c_header;
mod names;
#[cfg(feature = "cli")]
mod program;
mod rust;
