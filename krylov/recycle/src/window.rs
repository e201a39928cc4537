//! Harmonic Ritz vectors Y of M⁻¹A, improved by each window of CG's directions P.
//!
//! Y starts as W. Z = [Y, P] is conjugate, and is scaled so that ZᴴAZ = I; so the next Y is Z times
//! the lowest eigenvectors of G = (AZ)ᴴM⁻¹AZ. Since M⁻¹Apⱼ = (zⱼ − zⱼ₊₁)/αⱼ, all of G follows from
//! CG's scalars, with no product and no reduction.

use krylos_core::small::{Matrix, Schur, dot, narrow, widen};
use krylos_core::{Complex64, Scalar, Space, System, Vector};

pub(crate) struct Window<T> {
    ritz: Vec<Vector<T>>,
    found: usize,
    spare: Vec<Vector<T>>,
    directions: Vec<Vector<T>>,
    /// The factors that scale the stored directions.
    scales: Vec<f64>,
    /// G, negated if M is negative definite, within a matrix of fixed order.
    gram: Matrix,
    /// Y's coordinates on W and, in the last row, on the direction before the window. Only through
    /// these does G couple Y to P.
    origin: Matrix,
    /// G's entries between those same vectors and the newest direction.
    coupling: Vec<Complex64>,
    /// √(β/α) of the newest direction.
    link: f64,
    product: Matrix,
    schur: Schur,
    weights: Vec<T>,
}

impl<T: Scalar> Window<T> {
    pub(crate) fn new(system: &System<T>, recycle: usize, length: usize) -> Self {
        let vectors = |count| (0..count).map(|_| system.vector()).collect();
        let order = recycle + length;
        Self {
            ritz: vectors(recycle),
            found: 0,
            spare: vectors(recycle),
            directions: vectors(length),
            scales: Vec::with_capacity(length),
            gram: Matrix::with_room(order),
            origin: Matrix::with_room(order + 1),
            coupling: Vec::with_capacity(recycle + 1),
            link: 0.0,
            product: Matrix::with_room(order + 1),
            schur: Schur::new(order, !T::IS_COMPLEX),
            weights: Vec::with_capacity(order),
        }
    }

    /// Begins a solve from Y = W, whose part of G is `gram`.
    pub(crate) fn start(&mut self, w: &[Vector<T>], gram: &Matrix) {
        (w.iter().zip(&mut self.ritz)).for_each(|(w, y)| Space::serial().copy(w, y));
        (self.found, self.link) = (w.len(), 0.0);
        self.origin.set_identity(w.len() + 1, w.len());
        self.schur.matrix.set_leading(gram, w.len());
        self.restart_gram();
    }

    /// Empties the window, and takes Y's part of G from the eigensolver's matrix.
    fn restart_gram(&mut self) {
        let (order, part) = (self.ritz.len() + self.directions.len(), &self.schur.matrix);
        self.scales.clear();
        self.gram.reset(order, order);
        for j in 0..self.found {
            let sign = part[(0, 0)].re.signum();
            (0..self.found).for_each(|i| self.gram[(i, j)] = sign * part[(i, j)]);
        }
    }

    /// Stores the direction p, with σ = ⟨p, Ap⟩, the α and β of its step, and the fall in (AW)ᴴz
    /// over that step.
    pub(crate) fn push(&mut self, p: &[T], [sigma, alpha, beta]: [f64; 3], change: &[T]) {
        let (filled, scale) = (self.scales.len(), sigma.abs().sqrt().recip());
        Space::serial().copy(p, &mut self.directions[filled]);
        self.scales.push(scale);

        let (j, beside) = (self.found + filled, -self.link / alpha.abs().sqrt());
        let factor = sigma.signum() * scale / alpha.abs();
        self.link = (beta / alpha).abs().sqrt();
        self.coupling.clear();
        (self.coupling).extend(change.iter().map(|&change| widen(change) * factor));
        self.gram[(j, j)] = ((1.0 + beta.abs()) / alpha.abs()).into();
        if filled == 0 {
            self.coupling.push(beside.into());
        } else {
            self.gram[(j - 1, j)] = beside.into();
        }
        (0..self.found)
            .for_each(|i| self.gram[(i, j)] = dot(self.origin.column(i), &self.coupling));
        (0..j).for_each(|i| self.gram[(j, i)] = self.gram[(i, j)].conj());
        if self.scales.len() == self.directions.len() {
            self.absorb();
        }
    }

    /// Replaces Y by the best of Y and the window.
    fn absorb(&mut self) {
        let (found, filled, schur) = (self.found, self.scales.len(), &mut self.schur);
        let order = found + filled;
        schur.matrix.set_leading(&self.gram, order);
        // A lower eigenvalue than this is a null vector's.
        let largest = (0..order).fold(0.0, |largest, i| self.gram[(i, i)].re.max(largest));
        let floor = T::EPSILON.powf(0.75) * largest;
        let score = |theta: f64| if theta > floor { theta.recip() } else { 0.0 };
        if !schur.select(self.ritz.len(), &score) {
            schur.vectors.set_identity(order, found);
        }

        self.found = schur.vectors.columns();
        for (j, y) in self.spare[..self.found].iter_mut().enumerate() {
            let (on_ritz, on_window) = schur.vectors.column(j).split_at(found);
            let scaled = on_window
                .iter()
                .zip(&self.scales)
                .map(|(z, scale)| z * scale);
            self.weights.clear();
            (self.weights).extend(on_ritz.iter().copied().chain(scaled).map(narrow::<T>));
            Space::serial().combine(&self.ritz[..found], &self.weights, 0.0, y);
            Space::serial().combine(&self.directions[..filled], &self.weights[found..], 1.0, y);
        }
        std::mem::swap(&mut self.ritz, &mut self.spare);

        self.product.set_product(&self.origin, &schur.vectors);
        std::mem::swap(&mut self.origin, &mut self.product);
        let last = self.origin.rows() - 1;
        (0..self.found).for_each(|j| self.origin[(last, j)] = schur.vectors[(order - 1, j)]);
        schur.matrix.set_leading(&self.gram, order);
        self.product.set_product(&schur.matrix, &schur.vectors);
        (schur.matrix).set_adjoint_product(&schur.vectors, &self.product);
        self.restart_gram();
    }

    /// The best vectors so far.
    pub(crate) fn ritz_vectors(&mut self) -> &[Vector<T>] {
        if !self.scales.is_empty() {
            self.absorb();
        }
        &self.ritz[..self.found]
    }

    /// [`ritz_vectors`](Self::ritz_vectors) padded with zero ones, for the caller to replace.
    pub(crate) fn export(&mut self) -> &mut Vec<Vector<T>> {
        let found = self.ritz_vectors().len();
        (self.ritz[found..].iter_mut()).for_each(|vacant| Space::serial().zero(vacant));
        self.found = self.ritz.len();
        &mut self.ritz
    }
}
