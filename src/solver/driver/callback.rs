//! The user's callback, through which a solve can be watched and stopped.

use std::{ops::ControlFlow, time::Duration};

use crate::{
    Progress,
    kernel::{is_asked_to_stop, with_stop_callback},
};

const REPEAT_INTERVAL: Duration = Duration::from_millis(100);

pub(in crate::solver) enum Callback<'c> {
    Steps(&'c mut dyn FnMut(&Progress) -> ControlFlow<()>),
    Iterates(&'c mut dyn FnMut(&Progress, &[f64]) -> ControlFlow<()>),
}

impl Callback<'_> {
    /// Runs a set-up that may take long, and meanwhile calls the callback again with the `last`
    /// step. Returns whether the user asked to stop, through the callback or through
    /// [`interruptible`](crate::interruptible).
    #[inline]
    pub(super) fn stops_during(&mut self, last: Option<&Progress>, set_up: impl FnOnce()) -> bool {
        let mut repeat = || match (&mut *self, last) {
            (Self::Steps(callback), Some(&last)) => callback(&Progress {
                is_repeat: true,
                ..last
            }),
            _ => ControlFlow::Continue(()),
        };
        let ((), has_stopped) = with_stop_callback(REPEAT_INTERVAL, &mut repeat, set_up);
        has_stopped || is_asked_to_stop()
    }
}
