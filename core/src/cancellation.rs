//! The one way to end a set-up or a solve from outside.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Error, ErrorKind, Result};

/// Why work is asked to end early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// A flag was set, or a monitor asked to stop.
    Interrupt,
    /// The deadline has passed.
    TimeLimit,
}

/// A flag and a deadline, each optional, that long work watches. Clones watch the same ones.
///
/// A solve that is cancelled reports its best iterate. A set-up has no partial result, and fails
/// with [`ErrorKind::Cancelled`].
///
/// ```
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// use krylos_core::{Cancellation, StopReason};
///
/// let flag = Arc::new(AtomicBool::new(false));
/// let cancellation = Cancellation::on_flag(flag.clone()).time_limit(60.0);
/// assert_eq!(cancellation.reason(), None);
/// flag.store(true, Ordering::Relaxed);
/// assert_eq!(cancellation.reason(), Some(StopReason::Interrupt));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation {
    flag: Option<Arc<AtomicBool>>,
    deadline: Option<Instant>,
    poll: Option<fn() -> bool>,
}

impl Cancellation {
    /// Cancels for as long as `flag` is set.
    pub fn on_flag(flag: Arc<AtomicBool>) -> Self {
        Self {
            flag: Some(flag),
            ..Self::default()
        }
    }

    /// Also cancels if `poll` says so, which is asked at every check.
    #[doc(hidden)]
    #[must_use]
    pub fn polling(self, poll: fn() -> bool) -> Self {
        Self {
            poll: Some(poll),
            ..self
        }
    }

    /// Also cancels `seconds` from now, unless the deadline is earlier already.
    #[must_use]
    pub fn time_limit(self, seconds: impl Into<Option<f64>>) -> Self {
        let from_now = |seconds: f64| {
            Instant::now().checked_add(Duration::try_from_secs_f64(seconds.max(0.0)).ok()?)
        };
        let deadline = seconds.into().and_then(from_now);
        self.or(&Self {
            deadline,
            ..Self::default()
        })
    }

    /// Why the work must end now, if it must.
    pub fn reason(&self) -> Option<StopReason> {
        if (self.flag.as_ref()).is_some_and(|flag| flag.load(Ordering::Relaxed))
            || self.poll.is_some_and(|poll| poll())
        {
            return Some(StopReason::Interrupt);
        }
        let is_late = self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline);
        is_late.then_some(StopReason::TimeLimit)
    }

    /// An [`ErrorKind::Cancelled`] error if the work must end now.
    pub fn check(&self) -> Result<()> {
        let cause = match self.reason() {
            None => return Ok(()),
            Some(StopReason::Interrupt) => "interrupted",
            Some(StopReason::TimeLimit) => "the time limit was reached",
        };
        Err(Error::new(ErrorKind::Cancelled, cause))
    }

    /// Runs long work that watches no token. If this one can cancel, the work gets a thread, which
    /// is then left to finish alone.
    #[doc(hidden)]
    pub fn abandoning<V: Send + 'static>(&self, work: Box<dyn FnOnce() -> V + Send>) -> Result<V> {
        if self.flag.is_none() && self.deadline.is_none() {
            return Ok(work());
        }
        let waiting = std::thread::current();
        let worker = std::thread::Builder::new().spawn(move || {
            let value = work();
            waiting.unpark();
            value
        });
        let worker =
            worker.map_err(|cause| Error::limit(format_args!("cannot start a thread: {cause}")))?;
        while !worker.is_finished() {
            self.check()?;
            std::thread::park_timeout(Duration::from_millis(2));
        }
        Ok(worker
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    /// This flag or else the other's, with the earlier of the two deadlines.
    pub(crate) fn or(self, other: &Self) -> Self {
        Self {
            flag: self.flag.or_else(|| other.flag.clone()),
            deadline: self.deadline.into_iter().chain(other.deadline).min(),
            poll: self.poll.or(other.poll),
        }
    }
}
