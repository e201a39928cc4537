//! The ranks that share a solve.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use krylos_core::{Error, Result, Scalar, Space};
use mpi::collective::SystemOperation;
use mpi::environment::{self, Threading, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use send_wrapper::SendWrapper;

use crate::wire;

/// An MPI communicator and the [`Space`] over it. It is cheap to clone.
///
/// All MPI calls are made on the thread that created it, as `MPI_THREAD_FUNNELED` asks; kernels may
/// still use other threads.
///
/// # Panics
///
/// Communicating from any other thread panics.
#[derive(Clone, Debug)]
pub struct Ranks {
    channel: Channel,
    space: Space,
}

impl Ranks {
    /// All the ranks of this job. If MPI is not yet initialised this does it, and then finalises it
    /// once the last clone and the last operator that uses it are dropped.
    pub fn world() -> Result<Self> {
        if environment::is_finalized() {
            return Err(Error::unsupported(
                "MPI has been finalised, and cannot start again",
            ));
        }
        let universe = mpi::initialize_with_threading(Threading::Funneled).map(|started| started.0);
        Ok(Self::own(SimpleCommunicator::world().duplicate(), universe))
    }

    /// The ranks of a communicator that the program already has. It is duplicated, so the solvers'
    /// messages never meet the program's own. Collective.
    pub fn new(communicator: &impl Communicator) -> Self {
        Self::own(communicator.duplicate(), None)
    }

    fn own(communicator: SimpleCommunicator, universe: Option<Universe>) -> Self {
        let channel = Channel(Arc::new(Connection {
            rank: communicator.rank() as usize,
            count: communicator.size() as usize,
            handles: Some(SendWrapper::new((communicator, universe))),
        }));
        let space = Space::distributed(channel.clone());
        Self { channel, space }
    }

    /// The space to give to distributed operators.
    pub fn space(&self) -> Space {
        self.space.clone()
    }

    /// This process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.channel.0.rank
    }

    /// The number of ranks.
    pub fn count(&self) -> usize {
        self.channel.0.count
    }

    /// This rank's part when `len` elements are dealt out evenly, in order.
    pub fn share(&self, len: usize) -> Range<usize> {
        let boundary = |rank: usize| (len as u128 * rank as u128 / self.count() as u128) as usize;
        boundary(self.rank())..boundary(self.rank() + 1)
    }

    /// The whole vector on rank 0, and nothing on the others. Collective.
    pub fn gather<T: Scalar>(&self, part: &[T]) -> Option<Vec<T>> {
        if self.rank() > 0 {
            let mut buffer = vec![0.0; part.len() * wire::width::<T>()];
            wire::pack(part.iter().copied(), &mut buffer);
            self.communicator().process_at_rank(0).send(&buffer[..]);
            return None;
        }
        let mut whole = part.to_vec();
        for rank in 1..self.count() as i32 {
            let (buffer, _) = self
                .communicator()
                .process_at_rank(rank)
                .receive_vec::<f64>();
            whole.extend(wire::unpack::<T>(&buffer));
        }
        Some(whole)
    }

    pub(crate) fn communicator(&self) -> &SimpleCommunicator {
        self.channel.communicator()
    }
}

#[derive(Clone)]
struct Channel(Arc<Connection>);

struct Connection {
    rank: usize,
    count: usize,
    /// Dropped in this order, so the communicator is freed before MPI is finalised.
    handles: Option<SendWrapper<(SimpleCommunicator, Option<Universe>)>>,
}

impl Drop for Connection {
    /// Freeing a communicator aborts the job after `MPI_Finalize`, and may not be done on another
    /// thread. During a panic it would wait for ranks that are waiting for this one; leaving
    /// without it makes the launcher end them all.
    fn drop(&mut self) {
        let is_here = self.handles.as_ref().is_some_and(SendWrapper::valid);
        if !is_here || std::thread::panicking() || environment::is_finalized() {
            std::mem::forget(self.handles.take());
        }
    }
}

impl Channel {
    fn communicator(&self) -> &SimpleCommunicator {
        &self
            .0
            .handles
            .as_ref()
            .expect("only `drop` takes the handles")
            .0
    }
}

impl krylos_core::Communicator for Channel {
    fn rank(&self) -> usize {
        self.0.rank
    }

    fn ranks(&self) -> usize {
        self.0.count
    }

    fn sum(&self, local: &[f64], total: &mut [f64]) {
        (self.communicator()).all_reduce_into(local, total, SystemOperation::sum());
    }

    fn max(&self, local: f64) -> f64 {
        let mut max = local;
        (self.communicator()).all_reduce_into(&local, &mut max, SystemOperation::max());
        max
    }
}

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MPI rank {} of {}", self.0.rank, self.0.count)
    }
}
