//! A Krylov basis for one vector: AV = VH + hveₘᵀ.

use krylos_core::small::{self, Matrix};
use krylos_core::{Error, LinearOperator, Operator, Result, Scalar, Space, Vector, memory};
use krylos_gmres::Arnoldi;

/// A basis is invariant once this little of a product is new.
const INVARIANT: f64 = 16.0 * f64::EPSILON;

enum Basis<T> {
    /// Unit vectors from three terms. They lose their orthogonality, but the relation above holds all the same.
    Lanczos(Vec<Vector<T>>),
    Arnoldi(Arnoldi<T>),
}

pub(super) struct Process<'p, 'a, T> {
    a: &'p Operator<'a, T>,
    space: Space,
    basis: Basis<T>,
    /// H, with h below its last column.
    pub(super) h: Matrix<T>,
    pub(super) steps: usize,
    pub(super) calls: usize,
    column: Vec<T>,
}

impl<'p, 'a, T: Scalar> Process<'p, 'a, T> {
    pub(super) fn new(a: &'p Operator<'a, T>, is_hermitian: bool, most: usize) -> Result<Self> {
        let bytes = (most as f64 + 3.0) * (a.nrows() + most) as f64 * size_of::<T>() as f64;
        a.space()
            .agree(memory::ensure_memory(bytes as u64, "the Krylov basis"))?;
        let basis = match is_hermitian {
            true => Basis::Lanczos((0..=most).map(|_| Vector::zeros(a.nrows())).collect()),
            false => Basis::Arnoldi(Arnoldi::new(a.nrows(), most)),
        };
        Ok(Self {
            a,
            space: a.space(),
            basis,
            h: Matrix::zeros(most + 1, most + 1),
            steps: 0,
            calls: 0,
            column: Vec::new(),
        })
    }

    pub(super) fn is_hermitian(&self) -> bool {
        matches!(self.basis, Basis::Lanczos(_))
    }

    /// Starts again from `v`, which must not be zero.
    pub(super) fn start(&mut self, v: &[T], length: f64) {
        self.steps = 0;
        self.h.entries_mut().fill(T::ZERO);
        let first = match &mut self.basis {
            Basis::Lanczos(vectors) => &mut *vectors[0],
            Basis::Arnoldi(arnoldi) => {
                arnoldi.retain(0..0);
                arnoldi.vacancy()
            }
        };
        self.space.copy(v, first);
        self.space.scale(T::from_real(length.recip()), first);
        if let Basis::Arnoldi(arnoldi) = &mut self.basis {
            arnoldi.extend(&self.space, &mut self.column);
        }
    }

    /// Adds a vector, and says whether another can follow.
    pub(super) fn step(&mut self) -> Result<bool> {
        let (space, j) = (&self.space, self.steps);
        let (left, size) = match &mut self.basis {
            Basis::Lanczos(vectors) => {
                let (known, rest) = vectors.split_at_mut(j + 1);
                let (w, beta) = (
                    &mut *rest[0],
                    if j > 0 { self.h[(j, j - 1)] } else { T::ZERO },
                );
                self.a.apply(&known[j], w)?;
                if j > 0 {
                    space.axpy(-beta, &known[j - 1], w);
                    self.h[(j - 1, j)] = beta;
                }
                self.h[(j, j)] = T::from_real(space.dot(&known[j], w).re());
                space.axpy(-self.h[(j, j)], &known[j], w);
                let left = space.norm(w);
                space.scale(T::from_real(left.max(f64::MIN_POSITIVE).recip()), w);
                (left, left + self.h[(j, j)].modulus() + beta.re())
            }
            Basis::Arnoldi(arnoldi) => {
                let (v, w) = arnoldi.ends();
                self.a.apply(v, w)?;
                let ((left, size), scale) = (
                    arnoldi.extend(space, &mut self.column),
                    arnoldi.norms()[j].recip(),
                );
                (self.h.column_mut(j).iter_mut().zip(&self.column))
                    .for_each(|(h, own)| *h = own.times(scale));
                (left * scale, size * scale)
            }
        };
        space.check_failure()?;
        if !size.is_finite() {
            return Err(Error::numerical(
                "a product with the operator is not finite",
            ));
        }
        let is_open = left > INVARIANT * size;
        self.h[(j + 1, j)] = T::from_real(if is_open { left } else { 0.0 });
        (self.steps, self.calls) = (j + 1, self.calls + 1);
        Ok(is_open && self.steps + 1 < self.h.rows())
    }

    /// The largest sum of moduli in a column of H.
    pub(super) fn norm(&self) -> f64 {
        let sum = |j| {
            self.h
                .column(j)
                .iter()
                .map(|entry| entry.modulus())
                .sum::<f64>()
        };
        (0..self.steps).map(sum).fold(0.0, f64::max)
    }

    /// The real part of H's Rayleigh quotient at the one column of `point`.
    pub(super) fn rayleigh_quotient(&self, point: &Matrix<T>) -> f64 {
        let mut unit = point.clone();
        unit.divide_column(0, small::norm(point.entries()));
        let image = self.h.part(0..unit.rows(), 0..unit.rows()).times(&unit);
        (unit.entries().iter().zip(image.entries()))
            .map(|(x, &y)| (x.conj() * y).re())
            .sum()
    }

    /// y ← keep·y + Σ weights[i]·vᵢ, for the unit vectors vᵢ.
    pub(super) fn combine(&self, weights: &[T], keep: f64, y: &mut [T]) {
        match &self.basis {
            Basis::Lanczos(vectors) => {
                self.space
                    .combine(&vectors[..weights.len()], weights, keep, y)
            }
            Basis::Arnoldi(arnoldi) => {
                let scaled = weights
                    .iter()
                    .zip(arnoldi.norms())
                    .map(|(weight, norm)| weight.times(norm.max(f64::MIN_POSITIVE).recip()));
                self.space.combine(
                    &arnoldi.vectors()[..weights.len()],
                    &Vec::from_iter(scaled),
                    keep,
                    y,
                )
            }
        };
    }
}
