//! A block Krylov decomposition SV = VH + WC, where [V, W] is orthonormal and S is the task's transformation.
//!
//! A step moves the block W into V. A restart rotates V to the Schur vectors of H, and keeps the most wanted.

use krylos_core::small::{self, Matrix};
use krylos_core::{Complex64, Result, Scalar, Vector};

use crate::projected::{self, Spectral};
use crate::{Estimate, Iteration, Task};

/// Analysing H takes about as long as so many times its order cubed multiplications on long vectors.
const ANALYSIS: [f64; 2] = [100.0, 20.0];
/// A solve counts as orthogonalising against so many vectors.
const SOLVE: usize = 100;

pub(super) struct Decomposition<'t, T: Scalar> {
    task: &'t Task<'t, T>,
    is_hermitian: bool,
    block: usize,
    capacity: usize,
    /// V and then W.
    basis: Vec<Vector<T>>,
    /// The number of vectors in V.
    done: usize,
    /// The first vector along which the image of W has a large part.
    recent: usize,
    /// H, with C below it.
    h: Matrix<T>,
    /// HY = YT, with the most wanted first.
    y: Matrix<T>,
    t: Matrix<T>,
    estimates: Vec<Estimate>,
    /// The work on long vectors since Y was found.
    work: f64,
}

impl<'t, T: Scalar> Decomposition<'t, T> {
    pub(super) fn new(
        task: &'t Task<'t, T>,
        is_hermitian: bool,
        block: usize,
        dimension: Option<usize>,
    ) -> Result<Self> {
        let (count, block) = (task.count(), block.min(task.room()));
        let usual = match task.inverse {
            Some(_) => 3 * count + 12 * block + 10,
            None => 2 * count + 6 * block + 18,
        };
        let capacity = dimension
            .unwrap_or(usual)
            .max(count + 2 * block + 2)
            .min(task.room() + block);
        task.pool
            .require_room(capacity + 2 * count + 3 * block, "the Krylov basis")?;
        let mut basis = task.start(block);
        // A repair must not leave the rounding errors of a rough start where A is huge, or where B is zero.
        if task
            .inverse
            .as_ref()
            .is_some_and(|inverse| inverse.is_refined)
        {
            task.orthonormal().extend(&mut basis, 0, 0)?;
            let smooth = task.transform(&basis)?;
            task.pool.give(std::mem::replace(&mut basis, smooth));
        }
        task.orthonormal().extend(&mut basis, 0, 0)?;
        Ok(Self {
            task,
            is_hermitian,
            block,
            capacity,
            basis,
            done: 0,
            recent: 0,
            h: Matrix::zeros(capacity, capacity),
            y: Matrix::default(),
            t: Matrix::default(),
            estimates: Vec::new(),
            work: 0.0,
        })
    }

    /// Neither S nor B's inner product sees the massless elements, so they would grow unchecked. They are kept at
    /// zero, and a last transformation gives them their values.
    fn ignores_massless(&self) -> bool {
        self.task.is_hermitian && self.task.inverse.is_some() && self.task.sizes.massless > 0
    }

    fn is_full(&self) -> bool {
        2 * self.basis.len() - self.done > self.capacity
    }

    /// The vectors that a restart keeps, before that is rounded up to a whole conjugate pair.
    fn kept(&self) -> usize {
        let (count, most) = (
            self.task.count(),
            self.capacity.saturating_sub(2 * self.block + 1),
        );
        (count + most.saturating_sub(count) * 2 / 5).min(self.done)
    }

    /// `count`, or one more if that would split a block of T.
    fn whole(&self, count: usize) -> usize {
        count + usize::from(count > 0 && count < self.done && self.t[(count, count - 1)] != T::ZERO)
    }

    /// C·Y for the first `count` columns of Y.
    fn coupling(&self, count: usize) -> Matrix<T> {
        self.h
            .part(self.done..self.basis.len(), 0..self.done)
            .times(&self.y.part(0..self.done, 0..count))
    }

    fn analyse(&mut self) -> Result<()> {
        let (task, done) = (self.task, self.done);
        let rank = |theta: Complex64| task.rank(task.estimate(theta, 0.0).value);
        let mut values = Vec::new();
        if self.is_hermitian {
            let spectral = Spectral::of(projected::from_lower(&self.h, done))?
                .sorted(done, &|theta| rank(theta.into()));
            values.extend(
                spectral
                    .values
                    .iter()
                    .map(|&theta| (Complex64::from(theta), 1)),
            );
            let diagonal = |i: usize, j| {
                if i == j {
                    T::from_real(spectral.values[i])
                } else {
                    T::ZERO
                }
            };
            (self.t, self.y) = (Matrix::from_fn(done, done, diagonal), spectral.vectors);
        } else {
            let mut schur = projected::schur(self.h.part(0..done, 0..done))?;
            schur.sort(self.kept().max(task.count()), &rank);
            let mut k = 0;
            while k < done {
                values.push((schur.value(k), schur.width(k)));
                k += schur.width(k);
            }
            (self.t, self.y) = (schur.matrix, schur.vectors);
        }
        let shown = if self.is_hermitian { 0 } else { self.kept() };
        let coupling = self.coupling(self.whole(task.count().max(shown).min(done)));
        self.estimates.clear();
        for (theta, width) in values {
            let first = self.estimates.len();
            if first == coupling.columns() {
                break;
            }
            let entries = (first..first + width).flat_map(|j| coupling.column(j));
            let residual = small::norm(entries);
            (self.estimates).extend(
                [theta, theta.conj()]
                    .into_iter()
                    .take(width)
                    .map(|theta| task.estimate(theta, residual)),
            );
        }
        self.work = 0.0;
        Ok(())
    }

    fn restart(&mut self) {
        let kept = self.whole(self.kept());
        let coupling = self.coupling(kept);
        self.task
            .pool
            .rotate(&mut self.basis, &self.y.part(0..self.done, 0..kept));
        self.h.reset(self.capacity, self.capacity);
        self.h.set_part((0, 0), &self.t.part(0..kept, 0..kept));
        self.h.set_part((kept, 0), &coupling);
        (self.done, self.recent) = (kept, 0);
    }
}

impl<T: Scalar> Iteration<T> for Decomposition<'_, T> {
    fn step(&mut self) -> Result<bool> {
        if self.done == self.basis.len() {
            return Ok(false);
        }
        if self.is_full() {
            self.restart();
        }
        let (task, from) = (self.task, self.basis.len());
        let images = task.transform(&self.basis[self.done..])?;
        self.basis.extend(images);
        let coordinates = task
            .orthonormal()
            .extend(&mut self.basis, from, self.recent)?;
        if self.ignores_massless() {
            for vector in &mut self.basis[from..] {
                task.massless.iter().for_each(|&i| vector[i] = T::ZERO);
            }
        }
        self.h.set_part((0, self.done), &coordinates);
        (self.recent, self.done) = (self.done, from);

        let solves = SOLVE * usize::from(task.inverse.is_some() || task.b.is_some());
        self.work += 2.0 * task.order as f64 * (coordinates.columns() * (from + solves)) as f64;
        let is_due = self.work
            > ANALYSIS[usize::from(self.is_hermitian && !T::IS_COMPLEX)] * (from as f64).powi(3);
        if is_due || self.is_full() || self.done == self.basis.len() {
            self.analyse()?;
        }
        Ok(true)
    }

    fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    fn basis(&mut self, count: usize) -> Result<Vec<Vector<T>>> {
        if self.work > 0.0 {
            self.analyse()?;
        }
        let count = self.whole(count.min(self.done));
        let mut weights = self.y.part(0..self.done, 0..count);
        if self.ignores_massless() {
            let partial = self.task.pool.combine(&self.basis, &weights);
            let whole = self.task.transform(&partial);
            self.task.pool.give(partial);
            return whole;
        }
        // One more transformation costs nothing, and clears the vectors of what A magnifies and B annihilates.
        if self.task.inverse.is_some() {
            let inner = weights.times(&self.t.part(0..count, 0..count));
            weights = Matrix::zeros(self.basis.len(), count);
            weights.set_part((0, 0), &inner);
            weights.set_part((self.done, 0), &self.coupling(count));
        }
        Ok(self.task.pool.combine(&self.basis, &weights))
    }

    fn copies(&self) -> usize {
        if self.done == self.basis.len() {
            usize::MAX
        } else {
            self.block
        }
    }

    /// That in H. It is often far below the true one, but is seldom small where that is huge.
    fn condition(&mut self, count: usize) -> Result<f64> {
        if self.work > 0.0 {
            self.analyse()?;
        }
        let negligible = |theta| self.task.negligible(self.task.estimate(theta, 1.0));
        projected::condition(&self.t, count, &negligible)
    }
}

impl<T: Scalar> Drop for Decomposition<'_, T> {
    fn drop(&mut self) {
        self.task.pool.give(self.basis.drain(..));
    }
}
