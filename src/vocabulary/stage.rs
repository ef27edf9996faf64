//! The methods and preconditioners that a solve used, and their iterations.

use super::Precond;
use crate::step::method::Method;

/// The iterations of a solve with one method and one preconditioner.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    /// The method. It is never `auto`.
    pub method: Method,
    /// The preconditioner. It is never `auto`.
    pub precond: Precond,
    /// The iterations spent.
    pub iterations: usize,
}

/// The stages of a solve, stored inline so that a report allocates nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stages {
    list: [Stage; 6],
    len: usize,
    current: usize,
}

impl Stages {
    pub fn new(method: Method, precond: Precond) -> Self {
        let first = Stage {
            method,
            precond,
            iterations: 0,
        };
        Self {
            list: [first; 6],
            len: 1,
            current: 0,
        }
    }

    /// Makes this pair the current stage. A pair that ran before continues its earlier count.
    pub fn enter(&mut self, method: Method, precond: Precond) {
        // A stage without iterations can only be the newest.
        self.len -= usize::from(self.current().iterations == 0);
        let is_same = |stage: &Stage| (stage.method, stage.precond) == (method, precond);
        self.current = self.list[..self.len]
            .iter()
            .position(is_same)
            .unwrap_or(self.len);
        if self.current == self.len {
            self.list[self.len] = Stage {
                method,
                precond,
                iterations: 0,
            };
            self.len += 1;
        }
    }

    pub fn as_slice(&self) -> &[Stage] {
        &self.list[..self.len]
    }

    pub fn current(&mut self) -> &mut Stage {
        &mut self.list[self.current]
    }
}
