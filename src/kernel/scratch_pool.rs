//! A pool of workspaces that parallel tasks borrow, so that at most one is made for each thread.

use std::sync::Mutex;

pub(crate) struct ScratchPool<T, F> {
    idle: Mutex<Vec<T>>,
    make: F,
}

impl<T, F: Fn() -> T> ScratchPool<T, F> {
    pub fn new(make: F) -> Self {
        Self {
            idle: Mutex::default(),
            make,
        }
    }

    pub fn take(&self) -> T {
        let idle = self.idle.lock().ok().and_then(|mut idle| idle.pop());
        idle.unwrap_or_else(&self.make)
    }

    #[inline]
    pub fn lend<R>(&self, work: impl FnOnce(&mut T) -> R) -> R {
        let mut workspace = self.take();
        let result = work(&mut workspace);
        if let Ok(mut idle) = self.idle.lock() {
            idle.push(workspace);
        }
        result
    }
}
