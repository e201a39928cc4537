//! Keeping ranks in step.
//!
//! No rank may leave a solve alone, or the others wait for ever. So an error or a wish to stop is
//! only noted where it arises, rides on the next reduction that the method makes anyway, and is
//! acted on by all ranks after that same reduction.

use std::fmt::Debug;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, ErrorKind, Result, Scalar};

/// The collective operations behind a distributed [`Space`](crate::Space).
///
/// Every rank must get the same bits from them.
pub trait Communicator: Debug + Send + Sync {
    /// This process's rank, from 0.
    fn rank(&self) -> usize;
    /// The number of ranks.
    fn ranks(&self) -> usize;
    /// Sets each of `total` to the sum over the ranks of the same element of `local`.
    fn sum(&self, local: &[f64], total: &mut [f64]);
    /// The largest of the ranks' values.
    fn max(&self, local: f64) -> f64;
}

/// A reason for which one rank can ask all to stop.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Vote {
    Monitor = 1,
    TimeLimit = 2,
}

const VOTES: [Vote; 2] = [Vote::Monitor, Vote::TimeLimit];

/// One solver's votes to stop: those cast here, and those that every rank knows of.
#[derive(Debug)]
pub(crate) struct Ballot {
    distributed: bool,
    cast: AtomicU8,
    counted: AtomicU8,
}

impl Ballot {
    pub(super) fn new(distributed: bool) -> Self {
        Self {
            distributed,
            cast: AtomicU8::new(0),
            counted: AtomicU8::new(0),
        }
    }

    pub(crate) fn clear(&self) {
        self.cast.store(0, Relaxed);
        self.counted.store(0, Relaxed);
    }

    pub(crate) fn cast(&self, vote: Vote) {
        let votes = if self.distributed {
            &self.cast
        } else {
            &self.counted
        };
        votes.fetch_or(vote as u8, Relaxed);
    }

    pub(crate) fn outcome(&self) -> Option<Vote> {
        let counted = self.counted.load(Relaxed);
        VOTES.into_iter().find(|&vote| counted & vote as u8 != 0)
    }
}

#[derive(Debug)]
pub(super) struct Group {
    communicator: Box<dyn Communicator>,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    /// How many calls of `in_step` are open.
    depth: usize,
    held: Option<Error>,
    /// Whether all ranks know that one of them holds an error.
    failed: bool,
    local: Vec<f64>,
    total: Vec<f64>,
}

impl Group {
    pub(super) fn new(communicator: Box<dyn Communicator>) -> Self {
        let state = Mutex::default();
        Self {
            communicator,
            state,
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn rank(&self) -> usize {
        self.communicator.rank()
    }

    pub(super) fn ranks(&self) -> usize {
        self.communicator.ranks()
    }

    pub(super) fn max(&self, value: f64) -> f64 {
        self.communicator.max(value)
    }

    pub(super) fn sum<T: Scalar>(&self, values: &mut [T], ballot: Option<&Ballot>) {
        let state = &mut *self.state();
        let cast = ballot.map_or(0, |ballot| ballot.cast.load(Relaxed));
        let width = 1 + usize::from(T::IS_COMPLEX);
        state.local.clear();
        state.local.push(state.held.is_some().into());
        state
            .local
            .extend(VOTES.map(|vote| f64::from(cast & vote as u8)));
        for value in values.iter() {
            state.local.extend(&[value.re(), value.im()][..width]);
        }
        state.total.resize(state.local.len(), 0.0);
        self.communicator.sum(&state.local, &mut state.total);

        let (signals, sums) = state.total.split_at(1 + VOTES.len());
        state.failed |= signals[0] > 0.0;
        for (vote, &count) in VOTES.into_iter().zip(&signals[1..]) {
            if let Some(ballot) = ballot.filter(|_| count > 0.0) {
                ballot.counted.fetch_or(vote as u8, Relaxed);
            }
        }
        for (value, parts) in values.iter_mut().zip(sums.chunks(width)) {
            *value = T::from_parts(parts[0], parts[width - 1]);
        }
    }

    pub(super) fn hold(&self, error: Error) -> Result<()> {
        let mut state = self.state();
        if state.depth == 0 {
            return Err(error);
        }
        // An error that arrives after the ranks have agreed to fail is only an echo of the first.
        if !state.failed {
            state.held.get_or_insert(error);
        }
        Ok(())
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.state().failed {
            return Err(Error::new(ErrorKind::External, "a rank failed"));
        }
        Ok(())
    }

    pub(super) fn in_step<V>(&self, work: impl FnOnce() -> Result<V>) -> Result<V> {
        self.state().depth += 1;
        let outcome = work();
        let mut state = self.state();
        state.depth -= 1;
        if state.depth > 0 {
            return outcome;
        }
        let held = state.held.take();
        state.failed = false;
        drop(state);
        self.agree(held.map_or(Ok(()), Err))?;
        self.agree(outcome)
    }

    pub(super) fn agree<V>(&self, outcome: Result<V>) -> Result<V> {
        let seniority = |rank| (self.ranks() - rank) as f64;
        let own = outcome.as_ref().err();
        let first = self.max(own.map_or(0.0, |_| seniority(self.rank())));
        if first == 0.0 {
            return outcome;
        }
        // A broadcast, as sums to which only the first failing rank adds anything.
        let own = own.filter(|_| first == seniority(self.rank()));
        let message = own.map(Error::to_string).unwrap_or_default();
        let mut local: Vec<f64> = message.bytes().map(f64::from).collect();
        local.resize(self.max(message.len() as f64) as usize, 0.0);
        local.push(own.map_or(0.0, |error| error.kind() as u8 as f64));
        let mut total = vec![0.0; local.len()];
        self.communicator.sum(&local, &mut total);

        let mut bytes: Vec<u8> = total.into_iter().map(|byte| byte as u8).collect();
        let kind = ErrorKind::from_code(bytes.pop().unwrap_or(u8::MAX));
        Err(Error::new(kind, String::from_utf8_lossy(&bytes)))
    }
}
