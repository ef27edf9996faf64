//! Ctrl-C. It ends the program at once, except while there is a result to save.

use std::{
    ops::ControlFlow,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use signal_hook::{consts::SIGINT, flag};

pub const EXIT_CODE: u8 = 130;

static EXITS: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));
static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

pub fn install() -> anyhow::Result<()> {
    flag::register_conditional_shutdown(SIGINT, EXIT_CODE.into(), Arc::clone(&EXITS))?;
    flag::register(SIGINT, Arc::clone(&REQUESTED))?;
    Ok(())
}

/// While this lives, Ctrl-C only sets [`requested`].
pub struct Deferred {
    exited_before: bool,
}

pub fn defer() -> Deferred {
    Deferred {
        exited_before: EXITS.swap(false, Relaxed),
    }
}

impl Drop for Deferred {
    fn drop(&mut self) {
        EXITS.store(self.exited_before, Relaxed);
    }
}

pub fn requested() -> bool {
    REQUESTED.load(Relaxed)
}

/// [`requested`], as the solver asks for it.
pub fn flow() -> ControlFlow<()> {
    if requested() {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}
