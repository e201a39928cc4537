//! A subspace that grows by preconditioned residuals.
//!
//! A restart keeps the best Ritz vectors, and those of the step before. That gives the method the memory of CG.

use krylos_core::small::Matrix;
use krylos_core::{Result, Scalar, Vector};

use crate::blocks::views;
use crate::projected::{self, Spectral};
use crate::{Estimate, Iteration, Task};

/// A residual below this share of a typical row may be near the rounding floor, which is then measured.
const NEAR_FLOOR: f64 = 1e-9;
/// A pair is left alone at this share of that floor.
const FLOOR_SHARE: f64 = 0.25;
/// A direction of the step before is kept if this much of it is new.
const LEAST_NEW: f64 = 1e-14;

pub(super) struct Sizes {
    pub(super) block: usize,
    /// The Ritz vectors that a restart keeps.
    pub(super) kept: usize,
    /// The basis is restarted before it would grow past this.
    pub(super) capacity: usize,
}

pub(super) struct Subspace<'t, T: Scalar> {
    task: &'t Task<'t, T>,
    sizes: Sizes,
    /// V, which is orthonormal in B's inner product, AV, and the lower triangle of VᴴAV.
    basis: Vec<Vector<T>>,
    images: Vec<Vector<T>>,
    h: Matrix<T>,
    /// The coordinates of the Ritz vectors, with the most wanted first.
    y: Matrix<T>,
    estimates: Vec<Estimate>,
    floors: Vec<Option<f64>>,
    /// The pairs that the next step improves, and their residuals.
    active: Vec<usize>,
    residuals: Vec<Vector<T>>,
    /// The coordinates of the pairs that the last step improved, as they were before it.
    previous: Matrix<T>,
}

impl<'t, T: Scalar> Subspace<'t, T> {
    pub(super) fn new(task: &'t Task<'t, T>, sizes: Sizes) -> Result<Self> {
        let most = sizes.capacity.max(sizes.kept + 2 * sizes.block);
        task.pool
            .require_room(2 * most + task.count() + 4 * sizes.block, "the basis")?;
        Ok(Self {
            task,
            sizes,
            basis: Vec::new(),
            images: Vec::new(),
            h: Matrix::zeros(most, most),
            y: Matrix::default(),
            estimates: Vec::new(),
            floors: vec![None; task.count()],
            active: Vec::new(),
            residuals: Vec::new(),
            previous: Matrix::default(),
        })
    }

    fn restart(&mut self) {
        let (size, kept) = (self.basis.len(), self.sizes.kept.min(self.basis.len()));
        let mut rotation = self.y.part(0..size, 0..kept);
        for j in 0..self.previous.columns().min(size - kept) {
            let last = rotation.columns();
            rotation.set_columns(last + 1);
            rotation.set_part(
                (0, last),
                &self.previous.part(0..self.previous.rows(), j..j + 1),
            );
            if rotation.orthonormalize(last, &mut |_, _| {}) < LEAST_NEW {
                rotation.set_columns(last);
            }
        }
        let mut h = Matrix::default();
        h.set_adjoint_product(
            &rotation,
            &projected::from_lower(&self.h, size).times(&rotation),
        );
        self.h.set_part((0, 0), &h);
        self.task.pool.rotate(&mut self.basis, &rotation);
        self.task.pool.rotate(&mut self.images, &rotation);
        self.y = Matrix::identity(rotation.columns(), kept);
    }

    fn coordinates(&self, pairs: &[usize]) -> Matrix<T> {
        Matrix::from_fn(self.y.rows(), pairs.len(), |i, j| self.y[(i, pairs[j])])
    }

    fn has_converged(&self, pair: usize) -> bool {
        self.estimates[pair].residual <= self.task.tolerance(self.estimates[pair].value)
    }

    /// Makes the first pairs that have not converged active. The others' residuals are taken as they were.
    fn choose(&mut self) -> Result<()> {
        let mut candidates =
            Vec::from_iter((0..self.estimates.len()).filter(|&pair| !self.has_converged(pair)));
        let mut unmeasured =
            Vec::from_iter((0..self.estimates.len()).filter(|&pair| self.has_converged(pair)));
        while self.active.len() < self.sizes.block {
            // Before the search ends, all are measured again.
            if candidates.is_empty() && self.active.is_empty() {
                candidates.append(&mut unmeasured);
            }
            if candidates.is_empty() {
                break;
            }
            let count = candidates.len().min(self.sizes.block - self.active.len());
            self.measure(&Vec::from_iter(candidates.drain(..count)))?;
        }
        Ok(())
    }

    fn measure(&mut self, pairs: &[usize]) -> Result<()> {
        let (task, weights) = (self.task, self.coordinates(pairs));
        let (vectors, mut residuals) = (
            task.pool.combine(&self.basis, &weights),
            task.pool.combine(&self.images, &weights),
        );
        let weighted = task.apply_b(&vectors)?;
        for ((&pair, bx), residual) in pairs.iter().zip(&weighted).zip(&mut residuals) {
            task.space()
                .axpy(T::from_real(-self.estimates[pair].value.re), bx, residual);
        }
        task.deflate(&mut residuals, task.locked.len())?;
        for (k, (&pair, mut residual)) in pairs.iter().zip(residuals).enumerate() {
            let (value, weight, length) = (
                self.estimates[pair].value,
                task.space().norm(&weighted[k]),
                task.space().norm(&residual),
            );
            let (size, tolerance) = (length / weight, task.tolerance(value));
            if self.floors[pair].is_none()
                && (tolerance..NEAR_FLOOR * task.sizes.typical.max(value.norm()))
                    .contains(&(size * f64::EPSILON / task.epsilon))
            {
                self.floors[pair] = Some(task.floor(value, &vectors[k..=k], weight)?);
            }
            let is_at_floor = self.floors[pair]
                .is_some_and(|floor| size <= FLOOR_SHARE * task.strictness.get() * floor);
            self.estimates[pair].residual = if is_at_floor {
                size.min(tolerance)
            } else {
                size
            };
            if self.has_converged(pair) {
                task.pool.give([residual]);
            } else {
                task.space()
                    .scale(T::from_real(length.recip()), &mut residual);
                self.active.push(pair);
                self.residuals.push(residual);
            }
        }
        task.pool.give(vectors.into_iter().chain(weighted));
        Ok(())
    }
}

impl<T: Scalar> Iteration<T> for Subspace<'_, T> {
    fn step(&mut self) -> Result<bool> {
        let task = self.task;
        if self.active.is_empty() {
            self.choose()?;
        }
        let new = match self.basis.len() {
            // A rough start would bring the rounding errors of A's largest entries into H.
            0 => {
                let mut start = task.start(task.count());
                let random = start.split_off(task.start.len().min(start.len()));
                start
                    .into_iter()
                    .chain(task.precondition(random)?)
                    .collect()
            }
            _ if self.active.is_empty() => return Ok(false),
            size => {
                if size + self.active.len() > self.sizes.capacity {
                    self.restart();
                }
                self.previous = self.coordinates(&self.active);
                self.active.clear();
                task.precondition(std::mem::take(&mut self.residuals))?
            }
        };
        let from = self.basis.len();
        self.basis.extend(new);
        task.orthonormal().extend(&mut self.basis, from, 0)?;
        let size = self.basis.len();
        if size == from {
            return Ok(false);
        }
        self.images.extend(task.apply_a(&self.basis[from..])?);
        let columns = task
            .space()
            .gram(&views(&self.basis), &views(&self.images[from..]));
        self.h.set_part(
            (from, 0),
            &Matrix::from_fn(size - from, size, |i, j| columns[(j, i)].conj()),
        );

        let Spectral { values, vectors } = Spectral::of(projected::from_lower(&self.h, size))?
            .sorted(size, &|value| task.rank(value.into()));
        let estimate = |(pair, &value): (usize, &f64)| {
            let has_stayed = |old: &&Estimate| {
                (old.value.re - value).abs()
                    <= task
                        .tolerance(old.value)
                        .max(self.floors[pair].unwrap_or(0.0))
            };
            Estimate {
                value: value.into(),
                residual: self
                    .estimates
                    .get(pair)
                    .filter(has_stayed)
                    .map_or(f64::INFINITY, |old| old.residual),
            }
        };
        (self.estimates, self.y) = (
            values
                .iter()
                .take(task.count())
                .enumerate()
                .map(estimate)
                .collect(),
            vectors,
        );
        self.choose().map(|()| true)
    }

    fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    fn basis(&mut self, count: usize) -> Result<Vec<Vector<T>>> {
        Ok(self
            .task
            .pool
            .combine(&self.basis, &self.y.part(0..self.y.rows(), 0..count)))
    }

    fn copies(&self) -> usize {
        self.sizes.block
    }
}

impl<T: Scalar> Drop for Subspace<'_, T> {
    fn drop(&mut self) {
        self.task.pool.give(
            self.basis
                .drain(..)
                .chain(self.images.drain(..))
                .chain(self.residuals.drain(..)),
        );
    }
}
