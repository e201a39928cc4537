//! How the caller watches a solve and ends it early.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::{Progress, Status};

type Monitor<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a;

/// What [`SdpConfig::solve_with`](crate::SdpConfig::solve_with) takes beyond the problem.
#[derive(Default)]
#[must_use]
pub struct Hooks<'a> {
    pub(crate) monitor: Option<Box<Monitor<'a>>>,
    pub(crate) interrupt: Option<&'a AtomicBool>,
}

impl<'a> Hooks<'a> {
    /// Calls `monitor` at every iteration. If it breaks, the solve ends with its best iterate.
    pub fn monitor(
        mut self,
        monitor: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a,
    ) -> Self {
        self.monitor = Some(Box::new(monitor));
        self
    }

    /// Ends the solve, with its best iterate, once `flag` is set. Inner iterations watch it too.
    pub fn interrupt(mut self, flag: &'a AtomicBool) -> Self {
        self.interrupt = Some(flag);
        self
    }
}

/// The two things that can end a solve in the middle of an iteration.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Brake<'a> {
    pub(crate) began: Instant,
    pub(crate) time_limit: Option<f64>,
    pub(crate) interrupt: Option<&'a AtomicBool>,
}

impl Brake<'_> {
    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// Why the solve must end now, if it must.
    pub(crate) fn reason(&self) -> Option<Status> {
        if (self.interrupt).is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Some(Status::Stopped);
        }
        let is_late = self.time_limit.is_some_and(|limit| self.seconds() >= limit);
        is_late.then_some(Status::TimeLimit)
    }
}
