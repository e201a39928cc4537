//! Running short native work on the calling thread, since handing it to a pool would take as long as the work.
//!
//! The thread becomes a rayon pool of one, so that nothing starts the global pool. That cannot be undone, so it is done for one
//! thread only. The work runs without the GIL, and looks for signals whenever it checks its cancellation.

use std::cell::Cell;
use std::sync::OnceLock;
use std::thread::{self, ThreadId};
use std::time::Instant;

use krylos::Result;
use pyo3::prelude::*;

use crate::convert::exception;
use crate::interrupt::Interrupt;
use crate::pool::{self, SIGNAL_INTERVAL};
use crate::shutdown;

/// The first thread that has asked, unless it could not become a pool.
static OWNER: OnceLock<Option<(ThreadId, rayon::ThreadPool)>> = OnceLock::new();

#[derive(Default)]
enum State {
    #[default]
    Idle,
    /// With when to look for signals next.
    Running(Instant),
    Interrupted(PyErr),
}

thread_local! {
    static STATE: Cell<State> = const { Cell::new(State::Idle) };
}

/// Whether a signal's handler has raised an exception during this thread's work.
pub(crate) fn is_interrupted() -> bool {
    let state = match STATE.take() {
        State::Running(due) if Instant::now() >= due => {
            match shutdown::attach(|py| py.check_signals()) {
                Ok(()) => State::Running(Instant::now() + SIGNAL_INTERVAL),
                Err(error) => State::Interrupted(error),
            }
        }
        state => state,
    };
    let is_interrupted = matches!(state, State::Interrupted(_));
    STATE.set(state);
    is_interrupted
}

/// [`pool::run`], but on this thread if the work `is_short` and so needs no other. Short work must call no Python callable.
pub(crate) fn run<V: Send>(
    py: Python,
    interrupts: &[Interrupt],
    is_short: bool,
    work: impl FnOnce() -> Result<V> + Send,
) -> PyResult<V> {
    if !(is_short && is_owner()) {
        return pool::run(py, interrupts, work);
    }
    STATE.set(State::Running(Instant::now() + SIGNAL_INTERVAL));
    let outcome = py.detach(work);
    match STATE.take() {
        State::Interrupted(error) => Err(error),
        _ => outcome.map_err(exception),
    }
}

fn is_owner() -> bool {
    let own = thread::current().id();
    let adopt = || {
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .use_current_thread()
            .build()
            .ok()
    };
    (OWNER.get_or_init(|| Some((own, adopt()?))).as_ref()).is_some_and(|owner| owner.0 == own)
}
