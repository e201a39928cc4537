//! The vectors W that deflate CG, scaled so that WᴴAW = ±I.

use krylos_core::small::{Matrix, widen};
use krylos_core::{Result, Scalar, Space, System, Vector};

pub(crate) struct Deflation<T> {
    w: Vec<Vector<T>>,
    aw: Vec<Vector<T>>,
    held: usize,
    /// −1 if A is negative definite.
    sign: f64,
    /// (AW)ᴴM⁻¹AW.
    gram: Matrix,
    /// The step along W that the latest projection calls for.
    projection: Vec<T>,
    /// The multiples of W that deflate the latest z.
    weights: Vec<T>,
    /// (AW)ᴴz, and how much it fell in the latest iteration.
    coupling: Vec<T>,
    change: Vec<T>,
    dots: Vec<[T; 2]>,
}

impl<T: Scalar> Deflation<T> {
    pub(crate) fn new(system: &System<T>, room: usize) -> Self {
        let vectors = || (0..room).map(|_| system.vector()).collect();
        Self {
            w: vectors(),
            aw: vectors(),
            held: 0,
            sign: 1.0,
            gram: Matrix::with_room(room),
            projection: vec![T::ZERO; room],
            weights: vec![T::ZERO; room],
            coupling: vec![T::ZERO; room],
            change: vec![T::ZERO; room],
            dots: vec![[T::ZERO; 2]; room + 1],
        }
    }

    pub(crate) fn vectors(&self) -> &[Vector<T>] {
        &self.w[..self.held]
    }

    pub(crate) fn gram(&self) -> &Matrix {
        &self.gram
    }

    pub(crate) fn change(&self) -> &[T] {
        &self.change[..self.held]
    }

    pub(crate) fn clear(&mut self) {
        self.held = 0;
    }

    /// Makes W of `candidates`, less those that are dependent or on which A is not definite.
    pub(crate) fn rebuild(
        &mut self,
        system: &System<T>,
        candidates: &[Vector<T>],
        work: &mut [T],
    ) -> Result<()> {
        self.clear();
        for candidate in candidates {
            self.admit(system, candidate)?;
        }
        self.gram.reset(self.held, self.held);
        for j in 0..self.held {
            let z = system.precondition(&self.aw[j], work)?;
            system.space().dots(&self.aw[..=j], [z, z], &mut self.dots);
            for i in 0..=j {
                self.gram[(j, i)] = widen(self.dots[i][0].conj());
                self.gram[(i, j)] = widen(self.dots[i][0]);
            }
        }
        Ok(())
    }

    fn admit(&mut self, system: &System<T>, candidate: &[T]) -> Result<()> {
        let (space, held) = (system.space(), self.held);
        let size = space.norm(candidate);
        if !size.is_normal() {
            return Ok(());
        }
        let (earlier, rest) = self.w.split_at_mut(held);
        let w = &mut rest[0];
        space.copy(candidate, w);
        space.scale(T::from_real(size.recip()), w);
        for _ in 0..2 {
            space.dots(&self.aw[..held], [w, w], &mut self.dots);
            (0..held).for_each(|i| self.weights[i] = self.dots[i][0].times(-self.sign));
            space.combine(earlier, &self.weights, 1.0, w);
        }

        let aw = &mut self.aw[held];
        let sigma = system.apply_dot(w, aw)?.re();
        if held == 0 {
            self.sign = 1f64.copysign(sigma);
        }
        let (left, tolerance) = (space.norm(w), T::EPSILON.sqrt());
        if left > tolerance.sqrt() && self.sign * sigma > tolerance * left * space.norm(aw) {
            for vector in [w, aw] {
                space.scale(T::from_real(sigma.abs().sqrt().recip()), vector);
            }
            self.held += 1;
        }
        Ok(())
    }

    /// Makes r orthogonal to W, by a step along W. Returns the new ‖r‖² over this rank.
    pub(crate) fn project(&mut self, space: &Space, r: &mut [T]) -> T {
        space.dots(&self.w[..self.held], [r, r], &mut self.dots);
        for i in 0..self.held {
            self.projection[i] = self.dots[i][0].times(self.sign);
            self.weights[i] = -self.projection[i];
        }
        space.combine(&self.aw[..self.held], &self.weights, 1.0, r)
    }

    /// Makes x take that step.
    pub(crate) fn add_projection(&self, space: &Space, x: &mut [T]) {
        space.combine(self.vectors(), &self.projection, 1.0, x);
    }

    /// Finds how to deflate z = M⁻¹r, in one reduction that also sums this rank's ‖r‖² and ⟨r, z⟩.
    /// Returns ‖r‖ and ⟨r, z⟩.
    pub(crate) fn measure(&mut self, space: &Space, z: &[T], sums: [T; 2]) -> (f64, f64) {
        let held = self.held;
        Space::serial().dots(&self.aw[..held], [z, z], &mut self.dots);
        self.dots[held] = sums;
        space.sum(self.dots[..=held].as_flattened_mut());
        for (i, &[awz, _]) in self.dots[..held].iter().enumerate() {
            self.weights[i] = awz.times(-self.sign);
            self.change[i] = std::mem::replace(&mut self.coupling[i], awz) - awz;
        }
        let [rr, rz] = self.dots[held];
        (rr.re().sqrt(), rz.re())
    }

    /// Deflates a direction to which the measured z was added.
    pub(crate) fn correct(&self, space: &Space, p: &mut [T]) {
        if self.held > 0 {
            space.combine(self.vectors(), &self.weights, 1.0, p);
        }
    }
}
