//! The small eigenproblems that projection leaves.

use krylos_core::small::{self, Matrix, Schur, widen};
use krylos_core::{Complex64, Error, Result, Rotation, Scalar};

const MAX_SWEEPS: usize = 60;

pub(crate) fn schur<T: Scalar>(matrix: Matrix<T>) -> Result<Schur<T>> {
    let mut schur = Schur::new(0, !T::IS_COMPLEX);
    schur.matrix = matrix;
    match schur.decompose() {
        true => Ok(schur),
        false => Err(Error::numerical(
            "the QR algorithm did not converge on the projected matrix",
        )),
    }
}

/// The Hermitian matrix that has the leading lower triangle of `matrix`.
pub(crate) fn from_lower<T: Scalar>(matrix: &Matrix<T>, order: usize) -> Matrix<T> {
    Matrix::from_fn(order, order, |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Less => matrix[(j, i)].conj(),
        std::cmp::Ordering::Equal => T::from_real(matrix[(i, i)].re()),
        std::cmp::Ordering::Greater => matrix[(i, j)],
    })
}

/// The eigenvalues and eigenvectors of a Hermitian matrix.
pub(crate) struct Spectral<T> {
    pub(crate) values: Vec<f64>,
    pub(crate) vectors: Matrix<T>,
}

impl<T: Scalar> Spectral<T> {
    #[inline(never)]
    pub(crate) fn of(matrix: Matrix<T>) -> Result<Self> {
        let order = matrix.rows();
        let size = matrix
            .entries()
            .iter()
            .map(|entry| entry.modulus())
            .fold(0.0, f64::max);
        if T::IS_COMPLEX || !size.is_normal() {
            let Schur {
                matrix, vectors, ..
            } = schur(matrix)?;
            return Ok(Self {
                values: (0..order).map(|i| matrix[(i, i)].re()).collect(),
                vectors,
            });
        }
        let entries = Vec::from_iter(matrix.entries().iter().map(|entry| entry.re() / size));
        let (mut values, mut vectors) = (vec![0.0; order], vec![0.0; order * order]);
        krylos_dense::reserve_buffers(order, order >= krylos_dense::THREADED_ORDER)?;
        krylos_dense::Eigensolver::new(order).decompose(&entries, &mut values, &mut vectors)?;
        values.iter_mut().for_each(|value| *value *= size);
        Ok(Self {
            values,
            vectors: Matrix::from_fn(order, order, |i, j| T::from_real(vectors[i + j * order])),
        })
    }

    /// By Jacobi's method, which is quick on a nearly diagonal matrix, and keeps the digits of small eigenvalues.
    #[inline(never)]
    pub(crate) fn of_nearly_diagonal(mut a: Matrix<T>) -> Self {
        let order = a.rows();
        let mut vectors = Matrix::identity(order, order);
        for _ in 0..MAX_SWEEPS {
            let mut is_diagonal = true;
            for (i, j) in (0..order).flat_map(|j| (0..j).map(move |i| (i, j))) {
                let (first, second, coupling) = (a[(i, i)].re(), a[(j, j)].re(), a[(i, j)]);
                let size = coupling.modulus();
                if !size.is_normal() || size <= f64::EPSILON * first.abs().min(second.abs()) {
                    continue;
                }
                is_diagonal = false;
                let half = 0.5 * (first - second);
                let tangent = size / (half + half.hypot(size).copysign(half));
                let (mut rotation, _) =
                    Rotation::annihilating(T::ONE, coupling.conj().times(tangent / size));
                rotation.sine = rotation.sine.conj();
                for matrix in [&mut a, &mut vectors] {
                    let (left, right) = matrix.pair_mut(i, j);
                    (left.iter_mut().zip(right))
                        .for_each(|(x, y)| (*x, *y) = rotation.apply(*x, *y));
                }
                (a[(i, i)], a[(j, j)]) = (
                    T::from_real(first + tangent * size),
                    T::from_real(second - tangent * size),
                );
                (a[(i, j)], a[(j, i)]) = (T::ZERO, T::ZERO);
                (0..order)
                    .for_each(|k| (a[(i, k)], a[(j, k)]) = (a[(k, i)].conj(), a[(k, j)].conj()));
            }
            if is_diagonal {
                break;
            }
        }
        Self {
            values: (0..order).map(|i| a[(i, i)].re()).collect(),
            vectors,
        }
    }

    /// The first `count` by ascending `rank`.
    pub(crate) fn sorted(self, count: usize, rank: &dyn Fn(f64) -> f64) -> Self {
        let mut order = Vec::from_iter(0..self.values.len());
        order.sort_by(|&i, &j| rank(self.values[i]).total_cmp(&rank(self.values[j])));
        order.truncate(count);
        Self {
            values: order.iter().map(|&j| self.values[j]).collect(),
            vectors: Matrix::from_fn(self.vectors.rows(), order.len(), |i, j| {
                self.vectors[(i, order[j])]
            }),
        }
    }
}

/// The eigenpairs of the leading `count` rows of a Schur form. Of a conjugate pair, only the one above the real axis
/// is listed. Couplings below `negligible(λ)` are ignored, which keeps the vectors of a repeated λ apart.
#[inline(never)]
pub(crate) fn eigenvectors<T: Scalar>(
    mut form: Schur<T>,
    count: usize,
    negligible: &dyn Fn(Complex64) -> f64,
) -> Result<Vec<(Complex64, Vec<Complex64>)>> {
    let order = form.matrix.rows();
    for k in 1..order {
        if form.matrix[(k, k - 1)].modulus() <= negligible(form.value(k - 1)) {
            form.matrix[(k, k - 1)] = T::ZERO;
        }
    }
    let widened = |matrix: &Matrix<T>| Matrix::from_fn(order, order, |i, j| widen(matrix[(i, j)]));
    // This splits each block where it stands.
    let Schur {
        matrix: t, vectors, ..
    } = schur(widened(&form.matrix))?;
    let vectors = widened(&form.vectors).times(&vectors);
    let (mut pairs, mut k) = (Vec::new(), 0);
    while k < count.min(order) {
        let width = form.width(k);
        let is_conjugate = width == 2 && form.value(k).im != 0.0;
        let upper = if is_conjugate && t[(k, k)].im < 0.0 {
            k + 1
        } else {
            k
        };
        for j in (k..k + width).filter(|&j| !is_conjugate || j == upper) {
            let value = if T::IS_COMPLEX || is_conjugate {
                t[(j, j)]
            } else {
                t[(j, j)].re.into()
            };
            let y = back_substitute(&t, j, negligible(value).max(f64::MIN_POSITIVE));
            pairs.push((
                value,
                vectors
                    .part(0..order, 0..j + 1)
                    .times(&y)
                    .entries()
                    .to_vec(),
            ));
        }
        k += width;
    }
    Ok(pairs)
}

/// The largest condition number of the first `count` eigenvalues of a Schur form `t`: how far a change of the matrix
/// can move one, over the size of that change. Couplings are ignored as for [`eigenvectors`].
#[inline(never)]
pub(crate) fn condition<T: Scalar>(
    t: &Matrix<T>,
    count: usize,
    negligible: &dyn Fn(Complex64) -> f64,
) -> Result<f64> {
    let order = t.rows();
    let t = schur(Matrix::from_fn(order, order, |i, j| widen(t[(i, j)])))?.matrix;
    // Its eigenvectors are the left ones of `t`, backwards.
    let flipped = Matrix::from_fn(order, order, |i, j| t[(order - 1 - j, order - 1 - i)]);
    let own = |j: usize| {
        let negligible = negligible(t[(j, j)]).max(f64::MIN_POSITIVE);
        let secant = |t: &Matrix, j: usize| {
            let y = back_substitute(t, j, negligible);
            small::norm(y.entries()) / y[(j, 0)].norm()
        };
        secant(&t, j) * secant(&flipped, order - 1 - j)
    };
    Ok((0..count.min(order)).map(own).fold(1.0, f64::max))
}

/// The eigenvector of a triangular `t` for its `j`th eigenvalue.
fn back_substitute(t: &Matrix, j: usize, negligible: f64) -> Matrix {
    let mut y = Matrix::zeros(j + 1, 1);
    y[(j, 0)] = Complex64::ONE;
    for i in (0..j).rev() {
        let coupling: Complex64 = (i + 1..=j).map(|l| t[(i, l)] * y[(l, 0)]).sum();
        let gap = t[(j, j)] - t[(i, i)];
        y[(i, 0)] = match gap.norm() {
            size if size > negligible => coupling.over(gap),
            _ if coupling.norm() <= negligible => Complex64::ZERO,
            size => coupling.over(if size > f64::EPSILON * negligible {
                gap
            } else {
                negligible.into()
            }),
        };
        let size = y[(i, 0)].norm();
        y.divide_column(0, size.max(1.0));
    }
    y
}
