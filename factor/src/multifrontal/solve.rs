//! Substitution with the factors.

use krylos_core::{LANES, Scalar, Scratch};

use super::front::Pivots;
use crate::supernodal::{Field, Layout};

/// A unit lower triangle, and where its rows come from.
pub(super) struct Trapezoids<W> {
    pub(super) layout: Layout,
    pub(super) values: Vec<W>,
    /// Each row's index in A, and its scale.
    pub(super) placement: Vec<(u32, f64)>,
}

/// LDU, for a scaled and reordered matrix.
pub struct Factors<W> {
    lower: Trapezoids<W>,
    /// Uᴴ, unless it is L.
    upper: Option<Trapezoids<W>>,
    pivots: Pivots<W>,
    scratch: Scratch<W>,
}

impl<W: Field> Factors<W> {
    pub(super) fn new(
        lower: Trapezoids<W>,
        upper: Option<Trapezoids<W>>,
        pivots: Pivots<W>,
    ) -> Self {
        Self {
            lower,
            upper,
            pivots,
            scratch: Scratch::default(),
        }
    }

    /// The number of negative eigenvalues of a Hermitian matrix, which by Sylvester's law is that of D.
    pub fn negative_eigenvalues(&self) -> usize {
        let Pivots { diagonal, below } = &self.pivots;
        let (mut count, mut k) = (0, 0);
        while k < diagonal.len() {
            let width = 1 + usize::from(below[k] != W::ZERO);
            let is_saddle =
                width == 2 && diagonal[k].re() * diagonal[k + 1].re() < below[k].abs2().re();
            count += if is_saddle {
                1
            } else {
                width * usize::from(diagonal[k].re() < 0.0)
            };
            k += width;
        }
        count
    }

    /// x ← A⁻¹b or A⁻ᴴb, for `L` interleaved vectors: one, or [`LANES`].
    pub fn solve<const L: usize>(&self, adjoint: bool, b: &[[W; L]], x: &mut [[W; L]]) {
        let upper = self.upper.as_ref().unwrap_or(&self.lower);
        let (first, second) = if adjoint {
            (upper, &self.lower)
        } else {
            (&self.lower, upper)
        };
        let mut flat = self.scratch.take(L * b.len());
        for (y, &(i, scale)) in flat.as_chunks_mut().0.iter_mut().zip(&first.placement) {
            *y = b[i as usize].map(|b| b.times(scale));
        }
        let work = x.as_flattened_mut();
        match L {
            LANES => first.layout.forward_lanes(
                &first.values,
                flat.as_chunks_mut().0,
                work.as_chunks_mut().0,
            ),
            _ => first.layout.forward(&first.values, &mut flat, work),
        }
        self.divide::<L>(adjoint, flat.as_chunks_mut().0);
        match L {
            LANES => second.layout.backward_lanes(
                &second.values,
                flat.as_chunks_mut().0,
                work.as_chunks_mut().0,
            ),
            _ => second.layout.backward(&second.values, &mut flat, work),
        }
        for (y, &(j, scale)) in flat.as_chunks::<L>().0.iter().zip(&second.placement) {
            x[j as usize] = y.map(|y| y.times(scale));
        }
    }

    fn divide<const L: usize>(&self, adjoint: bool, y: &mut [[W; L]]) {
        let Pivots { diagonal, below } = &self.pivots;
        let mut k = 0;
        while k < y.len() {
            let (own, inverse) = (
                y[k],
                if adjoint {
                    Scalar::conj(diagonal[k])
                } else {
                    diagonal[k]
                },
            );
            y[k] = own.map(|y| inverse * y);
            if below[k] != W::ZERO {
                for (lane, own) in own.into_iter().enumerate() {
                    let next = y[k + 1][lane];
                    y[k][lane] += Scalar::conj(below[k]) * next;
                    y[k + 1][lane] = below[k] * own + diagonal[k + 1] * next;
                }
                k += 1;
            }
            k += 1;
        }
    }
}
