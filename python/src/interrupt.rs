//! Ending native work once Python has raised an exception, without harm to other threads' work.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use krylos::Cancellation;

/// In place of the number of uses, while the only one is being interrupted.
const INTERRUPTED: usize = usize::MAX;

/// The flag that an object's native work watches, and the number of calls that are using the object.
#[derive(Clone, Default)]
pub(crate) struct Interrupt {
    flag: Arc<AtomicBool>,
    uses: Arc<AtomicUsize>,
}

impl Interrupt {
    pub(crate) fn cancellation(&self) -> Cancellation {
        Cancellation::on_flag(self.flag.clone()).polling(crate::inline::is_interrupted)
    }
}

/// One call's use of some objects, each with whether this call has set its flag.
pub(crate) struct Uses<'i>(Vec<(&'i Interrupt, bool)>);

impl<'i> Uses<'i> {
    /// Waits for any call that is being interrupted to end.
    pub(crate) fn of(interrupts: &'i [Interrupt]) -> Self {
        let mut own = Self(Vec::new());
        for interrupt in interrupts {
            if own
                .0
                .iter()
                .all(|other| !Arc::ptr_eq(&other.0.uses, &interrupt.uses))
            {
                while (interrupt
                    .uses
                    .fetch_update(SeqCst, SeqCst, |count| count.checked_add(1)))
                .is_err()
                {
                    std::thread::sleep(Duration::from_millis(1));
                }
                own.0.push((interrupt, false));
            }
        }
        own
    }

    /// Sets the flags of the objects that no other call is using.
    pub(crate) fn interrupt(&mut self) {
        for (interrupt, is_set) in self.0.iter_mut().filter(|own| !own.1) {
            *is_set = interrupt
                .uses
                .compare_exchange(1, INTERRUPTED, SeqCst, SeqCst)
                .is_ok();
            interrupt.flag.fetch_or(*is_set, SeqCst);
        }
    }
}

impl Drop for Uses<'_> {
    fn drop(&mut self) {
        for &(interrupt, is_set) in &self.0 {
            interrupt.flag.store(false, SeqCst);
            interrupt
                .uses
                .fetch_sub(if is_set { INTERRUPTED } else { 1 }, SeqCst);
        }
    }
}
