//! A value that can be reached only through `&mut`, like the unstable `std::sync::Exclusive`.

/// It lets a solver be `Sync` although the user's operator, rule or preconditioner is only `Send`.
pub(crate) struct Exclusive<T>(T);

// SAFETY: a shared reference gives no access to the value.
unsafe impl<T> Sync for Exclusive<T> {}

impl<T> Exclusive<T> {
    pub fn new(value: T) -> Self {
        Self(value)
    }

    pub fn get_mut(&mut self) -> &mut T {
        &mut self.0
    }
}
