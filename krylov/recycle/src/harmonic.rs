//! Harmonic Ritz vectors of a cycle.
//!
//! The cycle gives AV = WG, where W is orthonormal. With G = QR, the harmonic Ritz pairs (θ, VR⁻¹p)
//! are those with Qᴴ(WᴴV)R⁻¹p = p/θ. If P is an orthonormal basis for some of the p, then
//! U = VR⁻¹P has the orthonormal image C = WQP.

use krylos_core::small::{Matrix, Schur};

pub(crate) struct Harmonic {
    /// G going in, and C's coordinates in W coming out.
    pub(crate) images: Matrix,
    /// WᴴV going in, and U's coordinates in V coming out.
    pub(crate) vectors: Matrix,
    /// R⁻¹.
    inverse: Matrix,
    product: Matrix,
    schur: Schur,
}

impl Harmonic {
    /// Room for a W of `order` vectors.
    pub(crate) fn new(order: usize, is_real: bool) -> Self {
        Self {
            images: Matrix::with_room(order),
            vectors: Matrix::with_room(order),
            inverse: Matrix::with_room(order),
            product: Matrix::with_room(order),
            schur: Schur::new(order, is_real),
        }
    }

    /// Finds at most `count` vectors, those with the least |θ| above `floor`, and returns how many.
    pub(crate) fn select(&mut self, count: usize, floor: f64) -> Option<usize> {
        let Self {
            images,
            vectors,
            inverse,
            product,
            schur,
        } = self;
        inverse.set_identity(images.columns(), images.columns());
        for j in 0..images.columns() {
            let norm = images.orthonormalize(j, &mut |r, i| inverse.subtract_column(r, i, j));
            inverse.divide_column(j, norm);
        }
        product.set_product(vectors, inverse);
        schur.matrix.set_adjoint_product(images, product);
        let score = |modulus: f64| if modulus * floor < 1.0 { modulus } else { 0.0 };
        schur.select(count, &score).then(|| {
            vectors.set_product(inverse, &schur.vectors);
            product.set_product(images, &schur.vectors);
            std::mem::swap(images, product);
            schur.vectors.columns()
        })
    }
}
