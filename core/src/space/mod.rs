//! Vector work: fused kernels whose sums go through the communicator.

mod exchange;
mod group;

use std::sync::Arc;

pub use exchange::Exchange;
use group::Group;
pub(crate) use group::StopRequests;
pub use group::{Communicator, Link};

use crate::kernels::{self, basis, block, sweep};
use crate::small::Matrix;
use crate::{Cancellation, Result, Scalar, Vector};

/// Where vectors live: in one process, or in parts over the ranks of a [`Communicator`].
///
/// Code that does its vector work here is SIMD, threaded and distributed without saying so. A
/// function that returns a sum is collective: every rank must call it.
///
/// ```
/// use krylos_core::{Scalar, Space};
///
/// let (mut r, q) = (vec![3.0, 6.0], vec![0.0, 1.0]);
/// let [squared] = Space::serial().reduce([&mut r], [&q], |[r], [q]| {
///     *r -= 2.0 * q;
///     [r.abs2()]
/// });
/// assert_eq!(squared, 25.0);
/// ```
///
/// # Panics
///
/// The kernels panic if their vectors differ in length.
#[derive(Clone, Debug, Default)]
pub struct Space {
    group: Option<Arc<Group>>,
    stop_requests: Option<Arc<StopRequests>>,
    pub(crate) cancellation: Cancellation,
}

impl Space {
    /// The space of whole vectors in this process.
    pub fn serial() -> Self {
        Self::default()
    }

    /// The space of vectors in parts over the ranks of `communicator`. Make one, and give a clone
    /// to every operator on those ranks.
    pub fn distributed(communicator: impl Communicator + 'static) -> Self {
        let group = Some(Arc::new(Group::new(Box::new(communicator))));
        Self {
            group,
            ..Self::default()
        }
    }

    /// This process's rank, from 0.
    pub fn rank(&self) -> usize {
        self.group.as_ref().map_or(0, |group| group.rank())
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.group.as_ref().map_or(1, |group| group.ranks())
    }

    /// One pass: `body` updates an element of each of `write` from an element of each of `read`.
    #[inline]
    pub fn update<T: Scalar, const W: usize, const R: usize>(
        &self,
        write: [&mut [T]; W],
        read: [&[T]; R],
        body: impl Fn([&mut T; W], [T; R]) + Copy + Sync,
    ) {
        sweep(write, read, move |write, read| {
            body(write, read);
            []
        });
    }

    /// [`update`](Self::update), and the sums of what `body` returns, in one reduction.
    #[inline]
    pub fn reduce<T: Scalar, const W: usize, const R: usize, const S: usize>(
        &self,
        write: [&mut [T]; W],
        read: [&[T]; R],
        body: impl Fn([&mut T; W], [T; R]) -> [T; S] + Copy + Sync,
    ) -> [T; S] {
        let mut sums = sweep(write, read, body);
        self.sum(&mut sums);
        sums
    }

    /// [`reduce`](Self::reduce) over this rank's elements alone, so that the sums of several
    /// passes can travel in one [`sum`](Self::sum).
    #[inline]
    pub fn reduce_locally<T: Scalar, const W: usize, const R: usize, const S: usize>(
        &self,
        write: [&mut [T]; W],
        read: [&[T]; R],
        body: impl Fn([&mut T; W], [T; R]) -> [T; S] + Copy + Sync,
    ) -> [T; S] {
        sweep(write, read, body)
    }

    /// Replaces each value by its sum over the ranks, in one message.
    #[inline]
    pub fn sum<T: Scalar>(&self, values: &mut [T]) {
        if let Some(group) = &self.group {
            group.sum(values, self.stop_requests.as_deref());
        }
    }

    /// The largest of the ranks' values.
    pub fn max(&self, value: f64) -> f64 {
        self.group.as_ref().map_or(value, |group| group.max(value))
    }

    /// The indices, in the whole vector, of this rank's `len` elements, and the whole length.
    pub fn locate(&self, len: usize) -> (std::ops::Range<usize>, usize) {
        let mut lengths = vec![0.0; self.ranks()];
        lengths[self.rank()] = len as f64;
        self.sum(&mut lengths);
        let start = lengths[..self.rank()].iter().sum::<f64>() as usize;
        (start..start + len, lengths.iter().sum::<f64>() as usize)
    }

    /// ⟨x, y⟩, conjugating `x`.
    #[inline(never)]
    pub fn dot<T: Scalar>(&self, x: &[T], y: &[T]) -> T {
        self.reduce([], [x, y], |[], [x, y]| [x.conj() * y])[0]
    }

    /// ‖x‖₂, free of overflow and underflow.
    #[inline(never)]
    pub fn norm<T: Scalar>(&self, x: &[T]) -> f64 {
        let [squared] = self.reduce([], [x], |[], [x]| [x.abs2()]);
        self.root(squared, x)
    }

    /// ‖x‖₂ from its sum of squares, or from `x` again if that sum left the range of `T`.
    #[inline(never)]
    pub(crate) fn root<T: Scalar>(&self, squared: T, x: &[T]) -> f64 {
        let squared = squared.re();
        let (tiny, huge) = (kernels::power_of_two::<T>(0.0), f64::INFINITY);
        if squared.is_nan() || (tiny / T::EPSILON.powi(2)..huge).contains(&squared) {
            return squared.sqrt();
        }
        // The wide factor moves whatever left the range to the middle of it.
        let factor = tiny.powf(if squared == huge { 0.6 } else { -0.6 });
        let factor = kernels::power_of_two::<T>(factor);
        let [squared] = self.reduce([], [x], |[], [x]| [x.times(factor).abs2()]);
        squared.re().sqrt() / factor
    }

    /// y ← x.
    #[inline(never)]
    pub fn copy<T: Scalar>(&self, x: &[T], y: &mut [T]) {
        self.update([y], [x], |[y], [x]| *y = x);
    }

    /// x ← 0.
    #[inline(never)]
    pub fn zero<T: Scalar>(&self, x: &mut [T]) {
        self.update([x], [], |[x], []| *x = T::ZERO);
    }

    /// x ← αx.
    #[inline(never)]
    pub fn scale<T: Scalar>(&self, alpha: T, x: &mut [T]) {
        self.update([x], [], move |[x], []| *x *= alpha);
    }

    /// y ← y + αx.
    #[inline(never)]
    pub fn axpy<T: Scalar>(&self, alpha: T, x: &[T], y: &mut [T]) {
        self.update([y], [x], move |[y], [x]| *y += alpha * x);
    }

    /// y ← αx + βy.
    #[inline(never)]
    pub fn axpby<T: Scalar>(&self, alpha: T, x: &[T], beta: T, y: &mut [T]) {
        self.update([y], [x], move |[y], [x]| *y = alpha * x + beta * *y);
    }

    /// `out[i] = [⟨vᵢ, x⟩, ⟨vᵢ, y⟩]` for each vector vᵢ of `basis`, in one pass and one reduction.
    #[inline(never)]
    pub fn dots<T: Scalar>(&self, basis: &[Vector<T>], [x, y]: [&[T]; 2], out: &mut [[T; 2]]) {
        let out = &mut out[..basis.len()];
        basis::dots(basis, &[[x, y]], out);
        self.sum(out.as_flattened_mut());
    }

    /// `y ← keep·y + Σ weights[i]·vᵢ` in one pass over `basis`. Returns the new ‖y‖² over this
    /// rank's elements alone.
    #[inline(never)]
    pub fn combine<T: Scalar>(
        &self,
        basis: &[Vector<T>],
        weights: &[T],
        keep: f64,
        y: &mut [T],
    ) -> T {
        basis::combine(basis, weights, keep, y)
    }

    /// [`dots`](Self::dots) for two pairs. The second's results follow the first's.
    #[doc(hidden)]
    #[inline(never)]
    pub fn dots_of_two<T: Scalar>(
        &self,
        basis: &[Vector<T>],
        pairs: [[&[T]; 2]; 2],
        out: &mut [[T; 2]],
    ) {
        basis::dots(basis, &pairs, out);
        self.sum(out.as_flattened_mut());
    }

    /// [`combine`](Self::combine) for two vectors, with their norms squared summed over all ranks. The
    /// second's weights end with one more, for the new first.
    #[doc(hidden)]
    #[inline(never)]
    pub fn combine_two<T: Scalar>(
        &self,
        basis: &[Vector<T>],
        weights: [&[T]; 2],
        keep: [f64; 2],
        y: [&mut [T]; 2],
    ) -> [T; 2] {
        let mut squared = basis::combine_two(basis, weights, keep, y);
        self.sum(&mut squared);
        squared
    }

    /// XᴴY for two sets of vectors, in one pass and one reduction.
    #[doc(hidden)]
    #[inline(never)]
    pub fn gram<T: Scalar>(&self, x: &[&[T]], y: &[&[T]]) -> Matrix<T> {
        let mut sums = block::gram(x, y, 0..x.first().map_or(0, |x| x.len()));
        self.sum(sums.entries_mut());
        sums
    }

    /// Sets the first of `write` to the columns of [`read`, `write`]·`weights`, in one pass. Vectors for which
    /// `weights` has no row are not read.
    #[doc(hidden)]
    #[inline(never)]
    pub fn multiply<T: Scalar>(&self, read: &[&[T]], write: &mut [&mut [T]], weights: &Matrix<T>) {
        block::multiply(read, write, weights);
    }

    /// Fills `x` with reproducible values whose parts are uniform in (−1, 1).
    #[inline(never)]
    pub fn randomize<T: Scalar>(&self, seed: u64, x: &mut [T]) {
        let mut random = fastrand::Rng::with_seed(seed ^ ((self.rank() as u64) << 32));
        let mut draw = || 2.0 * random.f64() - 1.0;
        x.fill_with(|| T::from_parts(draw(), if T::IS_COMPLEX { draw() } else { 0.0 }));
    }

    /// Gives every rank the error of the lowest rank that has one, or else its own value. Call it
    /// after work that can fail on one rank alone, before the next collective step.
    pub fn agree<V>(&self, outcome: Result<V>) -> Result<V> {
        match &self.group {
            Some(group) => group.agree(outcome),
            None => outcome,
        }
    }

    /// Runs collective `work` in which an operator's error on one rank is held back, so that the
    /// rank keeps in step, and is then given to all ranks.
    #[doc(hidden)]
    pub fn in_step<V>(&self, work: impl FnOnce() -> Result<V>) -> Result<V> {
        match &self.group {
            Some(group) => group.in_step(work),
            None => work(),
        }
    }

    /// Holds back the error of an operator that is running [`in_step`](Self::in_step).
    #[inline]
    pub(crate) fn hold<V: Default>(&self, outcome: Result<V>) -> Result<V> {
        match (&self.group, outcome) {
            (Some(group), Err(error)) => group.hold(error).map(|()| V::default()),
            (_, outcome) => outcome,
        }
    }

    /// An error once a reduction has told all ranks that one of them holds an error back.
    #[doc(hidden)]
    pub fn check_failure(&self) -> Result<()> {
        self.group.as_ref().map_or(Ok(()), |group| group.check())
    }

    /// This space, with reductions that also carry the returned requests to stop.
    pub(crate) fn with_stop_requests(&self) -> (Self, Arc<StopRequests>) {
        let stop_requests = Arc::new(StopRequests::new(self.group.is_some()));
        let space = Self {
            stop_requests: Some(stop_requests.clone()),
            ..self.clone()
        };
        (space, stop_requests)
    }

    /// Whether there is a communicator, even one of a single rank.
    pub(crate) fn is_distributed(&self) -> bool {
        self.group.is_some()
    }

    /// The space of a composition: a part without a communicator acts on each rank's elements, and
    /// a part's cancellation cancels the whole.
    pub(crate) fn shared(spaces: impl IntoIterator<Item = Self>) -> Self {
        spaces.into_iter().fold(Self::default(), |whole, part| {
            let cancellation = whole.cancellation.clone().or(&part.cancellation);
            let is_first_distributed = part.is_distributed() && !whole.is_distributed();
            let base = if is_first_distributed { part } else { whole };
            Self {
                cancellation,
                ..base
            }
        })
    }
}
