//! Progress on standard error, shown only on a terminal and only for work that takes a while.

use std::{
    io::{self, IsTerminal},
    sync::mpsc::{self, RecvTimeoutError, Sender},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use spgsolve::Progress;

use crate::processes;

const DELAY: Duration = Duration::from_millis(300);
const REFRESH: Duration = Duration::from_millis(100);
const LENGTH: u64 = 1000;

fn is_on_terminal() -> bool {
    processes::is_printer() && io::stderr().is_terminal()
}

fn bar(template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are valid");
    ProgressBar::new(LENGTH)
        .with_style(style)
        .with_finish(ProgressFinish::AndClear)
}

/// Returns a function that shows how many runs are done, of how many.
pub fn runs() -> impl Fn(u64, u64) + Send + Sync {
    let bar = bar("{bar:30} {pos}/{len} runs {elapsed}");
    move |done, total| {
        if done == 1 {
            bar.reset();
        }
        bar.set_length(total);
        bar.set_position(done);
        if done == total {
            bar.finish_and_clear();
        }
    }
}

/// Spins until it is dropped.
pub struct Spinner(Option<(Sender<()>, JoinHandle<()>)>);

pub fn spinner(task: &'static str) -> Spinner {
    Spinner(is_on_terminal().then(|| {
        let (stop, stopped) = mpsc::channel();
        let spin = move || {
            let (bar, mut wait) = (bar("{spinner} {msg}").with_message(task), DELAY);
            while stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                bar.tick();
                wait = REFRESH;
            }
        };
        (stop, thread::spawn(spin))
    }))
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}

/// A progress bar for the residual, on a log scale from its first value to the tolerance.
pub struct SolveBar {
    bar: Option<ProgressBar>,
    next_draw: Instant,
    /// The first residual and the least one of the current column.
    span: (f64, f64),
}

impl SolveBar {
    pub fn new() -> Self {
        Self {
            bar: is_on_terminal().then(|| bar("{bar:30} {percent:>3}% {elapsed} {wide_msg}")),
            next_draw: Instant::now() + DELAY,
            span: (0.0, 0.0),
        }
    }

    /// Shows a step of column `column` out of `columns`.
    pub fn update(&mut self, step: &Progress, column: usize, columns: usize) {
        let Some(bar) = &self.bar else { return };
        if step.iteration == 1 {
            self.span = (step.residual, step.residual);
        }
        self.span.1 = self.span.1.min(step.residual);
        if Instant::now() < self.next_draw {
            return;
        }
        self.next_draw = Instant::now() + REFRESH;
        let (first, least) = self.span;
        let share = (first / least).ln() / (first / step.tolerance.max(first * f64::EPSILON)).ln();
        let done = (column as f64 + share.clamp(0.0, 1.0)) / columns as f64;
        bar.set_position((done * LENGTH as f64) as u64);
        bar.set_message(format!(
            "iteration {}, residual {:.1e}",
            step.iteration, step.relative_residual
        ));
    }
}
