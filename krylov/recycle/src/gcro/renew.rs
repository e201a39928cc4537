//! What a finished cycle leaves in the outer space.

use krylos_core::Scalar;

use super::{Gcro, Selection};
use krylos_core::small::{narrow, widen};

impl<T: Scalar> Gcro<T> {
    /// Learns from the last cycle, unless that has been done.
    pub(super) fn renew(&mut self) {
        if self.problem.columns() > 0 && !self.outer.vectors.is_empty() {
            match self.selection {
                Selection::Corrections => self.keep_correction(),
                Selection::HarmonicRitz => self.keep_harmonic_ritz_vectors(),
            }
        }
        self.problem.start(0.0);
    }

    /// Adds (Z − UB)y, whose image is VHy.
    fn keep_correction(&mut self) {
        self.solve();
        let held = self.outer.held;
        self.weights[..held].iter_mut().for_each(|by| *by = -*by);
        let mut correction = std::mem::take(&mut self.outer.spare[0]);
        self.combine(&mut correction);
        self.outer.spare[0] = correction;

        let (outer, hy) = (&mut self.outer, &mut self.weights[held..]);
        let oldest = usize::from(held == outer.vectors.len());
        let image = &mut outer.vectors[if oldest == 1 { 0 } else { held }];
        unscale(hy, &outer.arnoldi.norms()[held..]);
        (self.space).combine(&outer.arnoldi.vectors()[held..][..hy.len()], hy, 0.0, image);
        outer.discard(oldest);
        outer.adopt(&self.space, 1);
    }

    /// Replaces U by the harmonic Ritz vectors of U and the cycle's basis together.
    fn keep_harmonic_ritz_vectors(&mut self) {
        let Self {
            outer,
            harmonic,
            weights,
            dots,
            space,
            ..
        } = self;
        let (held, size) = (outer.held, outer.held + self.problem.columns());
        let (basis, norms) = (&outer.arnoldi.vectors()[..=size], outer.arnoldi.norms());
        harmonic.images.set_identity(size + 1, size);
        harmonic.vectors.reset(size + 1, size);
        for (j, column) in (held..size).zip(self.columns.chunks(self.dimension + 1)) {
            (0..=size).for_each(|i| harmonic.images[(i, j)] = widen(column[i]));
            harmonic.vectors[(j, j)] = norms[j].into();
        }
        for first in (0..held).step_by(2) {
            let pair = [first, (first + 1).min(held - 1)];
            space.dots(basis, pair.map(|j| &outer.vectors[j][..]), dots);
            for i in (0..=size).filter(|&i| norms[i] > 0.0) {
                (0..2).for_each(|k| harmonic.vectors[(i, pair[k])] = widen(dots[i][k]) / norms[i]);
            }
        }

        // Nearer to zero than this, U would be too long for C to stay its image.
        let floor = T::EPSILON.powf(0.75) * self.operator_norm;
        let Some(count) = harmonic.select(outer.vectors.len(), floor) else {
            return;
        };
        for (j, u) in outer.spare[..count].iter_mut().enumerate() {
            weights.clear();
            weights.extend(harmonic.vectors.column(j).iter().map(|&z| narrow::<T>(z)));
            space.combine(&outer.vectors[..held], weights, 0.0, u);
            space.combine(&basis[held..size], &weights[held..], 1.0, u);
        }
        for (j, c) in outer.vectors[..count].iter_mut().enumerate() {
            weights.clear();
            weights.extend(harmonic.images.column(j).iter().map(|&z| narrow::<T>(z)));
            unscale(weights, norms);
            space.combine(basis, weights, 0.0, c);
        }
        outer.held = 0;
        outer.discard(0);
        outer.adopt(space, count);
    }
}

/// Turns coordinates in the orthonormal basis into weights on its stored vectors.
fn unscale<T: Scalar>(coordinates: &mut [T], norms: &[f64]) {
    for (coordinate, &norm) in coordinates.iter_mut().zip(norms) {
        *coordinate = coordinate.times(if norm > 0.0 { norm.recip() } else { 0.0 });
    }
}
