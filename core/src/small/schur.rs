//! Invariant subspaces of a small matrix, from its reordered Schur form.
//!
//! This is the QR algorithm in Householder reflections, with Francis's double shift for a real matrix (Golub and Van
//! Loan, *Matrix Computations*, chapter 7). Blocks are exchanged as by Bai and Demmel (1993). faer's Schur form
//! cannot be reordered, and would allocate.

use super::{Matrix, dot, narrow, widen};
use crate::{Complex64, Scalar};

/// QR steps allowed for one eigenvalue.
const MAX_STEPS: usize = 300;

/// A = QTQᴴ. For a real matrix Q and T are real, and T has a block of two rows for each conjugate pair.
pub struct Schur<T = Complex64> {
    /// A, which is overwritten by T.
    pub matrix: Matrix<T>,
    /// Q.
    pub vectors: Matrix<T>,
    is_real: bool,
    /// The vector that the next reflection takes to a multiple of e₁, and then its normal.
    normal: Vec<T>,
    work: Vec<T>,
}

impl<T: Scalar> Schur<T> {
    /// Room for matrices up to this `order`. A complex `T` may hold a real matrix.
    pub fn new(order: usize, is_real: bool) -> Self {
        Self {
            matrix: Matrix::with_room(order),
            vectors: Matrix::with_room(order),
            is_real,
            normal: Vec::with_capacity(order),
            work: Vec::with_capacity(order),
        }
    }

    /// Finds Q and T. Returns false if the matrix is not finite, or the QR algorithm fails.
    #[inline(never)]
    pub fn decompose(&mut self) -> bool {
        let (order, entries) = (self.matrix.rows(), self.matrix.entries_mut());
        let size = entries.iter().map(|entry| entry.modulus()).sum::<f64>();
        self.vectors.set_identity(order, order);
        if !size.is_normal() {
            return size.is_finite();
        }
        entries
            .iter_mut()
            .for_each(|entry| *entry = entry.times(size.recip()));
        (0..order.saturating_sub(2)).for_each(|j| self.annihilate(j, order));
        let mut end = order;
        while end > 0 {
            let Some(first) = self.deflate(end - 1) else {
                return false;
            };
            end = first;
        }
        (self.matrix.entries_mut().iter_mut()).for_each(|entry| *entry = entry.times(size));
        true
    }

    /// The rows of the block that starts in row `k`.
    pub fn width(&self, k: usize) -> usize {
        1 + usize::from(k + 1 < self.matrix.rows() && self.matrix[(k + 1, k)] != T::ZERO)
    }

    /// That block's eigenvalue. Of a pair it is the one above the real axis.
    pub fn value(&self, k: usize) -> Complex64 {
        match self.width(k) {
            1 => widen(self.matrix[(k, k)]),
            _ => {
                let value = self.corner_value(k + 1);
                Complex64::new(value.re, value.im.abs())
            }
        }
    }

    /// Brings the eigenvalues with the least `key` to the front, in order, until they fill at least `count` rows.
    #[inline(never)]
    pub fn sort(&mut self, count: usize, key: &dyn Fn(Complex64) -> f64) {
        let (order, mut place) = (self.matrix.rows(), 0);
        while place < count.min(order) {
            let (mut best, mut k) = ((key(self.value(place)), place), place);
            while k < order {
                let own = key(self.value(k));
                best = if own < best.0 { (own, k) } else { best };
                k += self.width(k);
            }
            let (mut at, width) = (best.1, self.width(best.1));
            while at > place {
                let before = if at >= 2 { self.width(at - 2) } else { 1 };
                at -= before;
                self.swap(at, before, width);
            }
            place += width;
        }
    }

    /// Cuts `vectors` down to a basis for the at most `count` eigenvalues whose moduli have the highest positive
    /// `score`, without splitting a pair. Returns false if there is no decomposition.
    pub fn select(&mut self, count: usize, score: &dyn Fn(f64) -> f64) -> bool {
        if !self.decompose() {
            return false;
        }
        self.sort(count, &|value| -score(value.norm()));
        let (order, mut end) = (self.matrix.rows(), 0);
        while end < order && end + self.width(end) <= count && score(self.value(end).norm()) > 0.0 {
            end += self.width(end);
        }
        self.vectors.set_columns(end);
        true
    }

    /// Of the two eigenvalues of the block that ends in row `last`, the one nearer its last entry.
    fn corner_value(&self, last: usize) -> Complex64 {
        let at = |up: usize, left: usize| widen(self.matrix[(last - up, last - left)]);
        let half = 0.5 * (at(1, 1) - at(0, 0));
        let root = (half * half + at(0, 1) * at(1, 0)).sqrt();
        at(0, 0)
            + half
            + if (half.conj() * root).re > 0.0 {
                -root
            } else {
                root
            }
    }

    /// Takes QR steps until a block that ends in row `last` splits off, and returns its first row.
    fn deflate(&mut self, last: usize) -> Option<usize> {
        for step in 1..=MAX_STEPS {
            let h = &mut self.matrix;
            // The matrix has size 1. Late steps accept any error that is small beside that.
            let least = if step > 30 { 1.0 } else { T::EPSILON };
            let is_split = |&k: &usize| {
                let beside = h[(k, k)].modulus() + h[(k - 1, k - 1)].modulus();
                h[(k, k - 1)].modulus() <= T::EPSILON * beside.max(least)
            };
            let first = (1..=last).rev().find(is_split).unwrap_or(0);
            if first > 0 {
                h[(first, first - 1)] = T::ZERO;
            }
            if first == last {
                return Some(first);
            }
            let mut shift = self.corner_value(last);
            let is_double = self.is_real && shift.im != 0.0;
            if is_double && first + 1 == last {
                return Some(first);
            }
            let at = |i: usize, j: usize| widen(self.matrix[(first + i, first + j)]);
            // Wilkinson's shift can cycle, on a permutation for one.
            if step % 10 == 0 {
                shift += 0.75 * self.matrix[(last, last - 1)].modulus();
            }
            let (top, next) = (at(0, 0) - shift.re, at(1, 0));
            let start = match is_double {
                true => [
                    top * top + shift.im * shift.im + at(0, 1) * next,
                    next * (top + at(1, 1) - shift.re),
                    next * at(2, 1),
                ],
                false => [at(0, 0) - shift, next, Complex64::ZERO],
            };
            let length = 2 + usize::from(is_double);
            self.normal.clear();
            self.normal
                .extend(start[..length].iter().map(|&z| narrow::<T>(z)));
            self.reflect(first, first);
            (first..last - 1).for_each(|j| self.annihilate(j, (j + 1 + length).min(last + 1)));
        }
        None
    }

    /// Exchanges the block of `p` rows that starts in row `k` with the next one, of `q` rows.
    fn swap(&mut self, k: usize, p: usize, q: usize) {
        // The columns of [X; −I] span the second block's invariant subspace, where T₁₁X − XT₂₂ = T₁₂.
        let (t, mut system) = (&self.matrix, [[T::ZERO; 5]; 4]);
        for (i, j) in (0..p).flat_map(|i| (0..q).map(move |j| (i, j))) {
            let row = &mut system[i + p * j];
            (0..p).for_each(|l| row[l + p * j] += t[(k + i, k + l)]);
            (0..q).for_each(|l| row[i + p * l] -= t[(k + p + l, k + p + j)]);
            row[4] = t[(k + i, k + p + j)];
        }
        let x = solve(system, p * q);
        let mut span = [[T::ZERO; 4]; 2];
        for j in 0..q {
            span[j][..p].copy_from_slice(&x[p * j..][..p]);
            span[j][p + j] = -T::ONE;
        }
        for j in 0..q {
            self.normal.clear();
            self.normal.extend_from_slice(&span[j][j..p + q]);
            self.reflect(k + j, k);
            reflect(&self.normal, &mut span[1][j..p + q]);
        }
        (0..q).for_each(|j| self.matrix.column_mut(k + j)[k + q..k + p + q].fill(T::ZERO));
    }

    /// Zeroes column `j` from two rows below the diagonal down to row `end`.
    fn annihilate(&mut self, j: usize, end: usize) {
        self.normal.clear();
        self.normal
            .extend_from_slice(&self.matrix.column(j)[j + 1..end]);
        self.reflect(j + 1, j);
        self.matrix.column_mut(j)[j + 2..end].fill(T::ZERO);
    }

    /// The similarity transformation by a reflection of the rows from `k` on, which are zero left of column `left`.
    fn reflect(&mut self, k: usize, left: usize) {
        let Self {
            matrix,
            vectors,
            normal,
            work,
            ..
        } = self;
        let largest = normal.iter().map(|x| x.modulus()).fold(0.0, f64::max);
        if !largest.is_normal() || normal[1..].iter().all(|&x| x == T::ZERO) {
            return normal.clear();
        }
        normal
            .iter_mut()
            .for_each(|x| *x = x.times(largest.recip()));
        let (length, head) = (dot(normal, normal).re().sqrt(), normal[0].modulus());
        let phase = if head.is_normal() {
            normal[0].times(head.recip())
        } else {
            T::ONE
        };
        normal[0] += phase.times(length);
        let shrink = (length * (length + head)).sqrt().recip();
        normal.iter_mut().for_each(|x| *x = x.times(shrink));

        let order = matrix.rows();
        (left..order).for_each(|j| reflect(normal, &mut matrix.column_mut(j)[k..]));
        for (target, rows) in [(matrix, order.min(k + normal.len() + 1)), (vectors, order)] {
            work.clear();
            work.resize(rows, T::ZERO);
            for (j, &v) in (k..).zip(&*normal) {
                (work.iter_mut().zip(target.column(j))).for_each(|(sum, &a)| *sum += a * v);
            }
            for (j, &v) in (k..).zip(&*normal) {
                (target.column_mut(j).iter_mut().zip(&*work))
                    .for_each(|(a, &sum)| *a -= sum * v.conj());
            }
        }
    }
}

/// x ← x − vvᴴx, where ‖v‖² = 2.
#[inline]
fn reflect<T: Scalar>(v: &[T], x: &mut [T]) {
    let along = dot(v, x);
    x.iter_mut().zip(v).for_each(|(x, &v)| *x -= along * v);
}

/// Solves `order` equations, whose right-hand sides are their last entries. A pivot of zero is taken as tiny.
fn solve<T: Scalar>(mut rows: [[T; 5]; 4], order: usize) -> [T; 4] {
    let size = rows.as_flattened().iter().map(|x| x.modulus()).sum::<f64>();
    let tiny = (T::EPSILON * size).max(f32::MIN_POSITIVE.into());
    for j in 0..order {
        let largest =
            (j..order).max_by(|&a, &b| rows[a][j].modulus().total_cmp(&rows[b][j].modulus()));
        rows.swap(j, largest.unwrap_or(j));
        if rows[j][j].modulus() < tiny {
            rows[j][j] = T::from_real(tiny);
        }
        for i in j + 1..order {
            let (pivot_row, factor) = (rows[j], rows[i][j].over(rows[j][j]));
            (rows[i].iter_mut().zip(pivot_row)).for_each(|(x, above)| *x -= factor * above);
        }
    }
    let mut x = [T::ZERO; 4];
    for j in (0..order).rev() {
        let known: T = (j + 1..order).map(|l| rows[j][l] * x[l]).sum();
        x[j] = (rows[j][4] - known).over(rows[j][j]);
    }
    x
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The companion matrix of (z − 3)(z² − 2z + 5)(z − 1)(z + ½), whose roots have the moduli 3,
    /// √5, √5, 1 and ½.
    fn companion(matrix: &mut Matrix) {
        matrix.reset(5, 5);
        for (i, coefficient) in [7.5, 2.0, -18.0, 13.0, -5.5].into_iter().enumerate() {
            matrix[(i, 4)] = Complex64::from(-coefficient);
        }
        (1..5).for_each(|i| matrix[(i, i - 1)] = Complex64::ONE);
    }

    #[test]
    fn the_dominant_subspace_is_invariant_and_keeps_conjugate_pairs_whole() {
        for (count, is_real, found, trace) in [
            (1, true, 1, 3.0),
            (2, true, 1, 3.0),
            (3, true, 3, 5.0),
            (4, true, 4, 6.0),
            (2, false, 2, 4.0),
            (9, false, 5, 5.5),
        ] {
            let mut schur = Schur::new(5, is_real);
            companion(&mut schur.matrix);
            assert!(schur.select(count, &|modulus| modulus));
            assert_eq!(schur.vectors.columns(), found);

            let [mut a, mut image, mut part, mut back] = [5; 4].map(Matrix::with_room);
            companion(&mut a);
            image.set_product(&a, &schur.vectors);
            part.set_adjoint_product(&schur.vectors, &image);
            back.set_product(&schur.vectors, &part);
            let pairs = image.entries_mut().iter().zip(back.entries_mut());
            assert!(pairs.map(|(a, b)| (a - *b).norm()).sum::<f64>() < 1e-10);
            let sum: f64 = (0..found).map(|i| part[(i, i)].re).sum();
            assert!((sum - trace).abs() < 1e-10, "{count}: {sum}");
        }
    }

    #[test]
    fn a_cyclic_permutation_does_not_stall_the_shifts() {
        for is_real in [false, true] {
            let mut schur = Schur::new(6, is_real);
            schur.matrix.reset(6, 6);
            (0..6).for_each(|i| schur.matrix[((i + 1) % 6, i)] = Complex64::ONE);
            assert!(schur.select(6, &|modulus| 1e-12 - (modulus - 1.0).abs()));
            assert_eq!(schur.vectors.columns(), 6);
        }
    }
}
