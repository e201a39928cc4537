//! Ctrl-C as a request to stop with the best iterate.

use std::sync::atomic::{AtomicBool, Ordering};

/// The shell's status for a process ended by SIGINT.
const KILLED_BY_INTERRUPT: i32 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on, the first Ctrl-C sets the returned flag and the second ends the process.
///
/// It is called only when iterations start. Until then nothing is worth keeping, and Ctrl-C ends
/// the process at once.
pub(crate) fn catch() -> &'static AtomicBool {
    // If the handler cannot be installed, or already is, Ctrl-C keeps the meaning that it has.
    _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(KILLED_BY_INTERRUPT);
        }
    });
    &INTERRUPTED
}
