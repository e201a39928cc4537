//! Plane rotations, with which minimal-residual methods keep their small problem triangular.

use crate::{Scalar, Step};

/// The Givens rotation [c s; −s̄ c], with c real.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Rotation<T> {
    /// c.
    pub cosine: f64,
    /// s.
    pub sine: T,
}

impl<T: Scalar> Rotation<T> {
    /// The rotation that changes nothing.
    pub const IDENTITY: Self = Self {
        cosine: 1.0,
        sine: T::ZERO,
    };

    /// The rotation that takes (a, b) to (r, 0), and r.
    pub fn annihilating(a: T, b: T) -> (Self, T) {
        let (size, length) = (a.modulus(), a.modulus().hypot(b.modulus()));
        if length == 0.0 {
            return (Self::IDENTITY, T::ZERO);
        }
        let divide = |z: T, by: f64| T::from_parts(z.re() / by, z.im() / by);
        let phase = if size == 0.0 { T::ONE } else { divide(a, size) };
        let rotation = Self {
            cosine: size / length,
            sine: phase * divide(b.conj(), length),
        };
        (rotation, phase.times(length))
    }

    /// The image of (a, b).
    #[inline]
    pub fn apply(self, a: T, b: T) -> (T, T) {
        (
            a.times(self.cosine) + self.sine * b,
            b.times(self.cosine) - self.sine.conj() * a,
        )
    }
}

/// The QR factorisation of a Lanczos process's (k + 1)×k tridiagonal matrix, a column at a time,
/// and with it the solution of min ‖βe₁ − Ty‖.
#[derive(Clone, Copy, Debug)]
pub struct TridiagonalQr<T> {
    /// The last rotation but one, and the last.
    rotations: [Rotation<T>; 2],
    /// The last element of the rotated right-hand side: the least-squares residual.
    tail: T,
}

/// What a new column of a [`TridiagonalQr`] changes, with vₖ the Lanczos vectors:
///
/// - dₖ = (M⁻¹vₖ − delta·dₖ₋₁ − epsilon·dₖ₋₂) / gamma
/// - xₖ = xₖ₋₁ + phi·dₖ
/// - rₖ = decay·rₖ₋₁ + lead·vₖ₊₁
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct QrColumn<T> {
    /// R's entry two above the diagonal.
    pub epsilon: T,
    /// R's entry just above the diagonal.
    pub delta: T,
    /// R's diagonal entry.
    pub gamma: T,
    /// The step along the new direction.
    pub phi: T,
    /// The factor on the previous residual.
    pub decay: f64,
    /// The residual's component along the next Lanczos vector.
    pub lead: T,
    /// The least-squares residual.
    pub residual: f64,
}

impl<T: Scalar> TridiagonalQr<T> {
    /// No columns yet, and the right-hand side βe₁.
    pub fn new(beta: f64) -> Self {
        Self {
            rotations: [Rotation::IDENTITY; 2],
            tail: T::from_real(beta),
        }
    }

    /// Adds a column, unless that makes the matrix singular to working precision.
    pub fn push(&mut self, above: T, diagonal: T, below: f64) -> Option<QrColumn<T>> {
        let size = above.modulus() + diagonal.modulus() + below;
        let (epsilon, above) = self.rotations[0].apply(T::ZERO, above);
        let (delta, diagonal) = self.rotations[1].apply(above, diagonal);
        let (rotation, gamma) = Rotation::annihilating(diagonal, T::from_real(below));
        if Step::is_negligible(gamma, size) {
            return None;
        }
        let (phi, tail) = rotation.apply(self.tail, T::ZERO);
        *self = Self {
            rotations: [self.rotations[1], rotation],
            tail,
        };
        Some(QrColumn {
            epsilon,
            delta,
            gamma,
            phi,
            decay: rotation.sine.abs2().re(),
            lead: tail.times(rotation.cosine),
            residual: tail.modulus(),
        })
    }
}
