//! The projection on the semidefinite cone, and its derivative.
//!
//! With W = VΛV', only the r eigenvectors U of the rarer sign are needed for the part of W of that
//! sign, and the other part is the rest of W. The derivative of that part along D is T + T', with
//! T = U(Ω∘U'DV)V', which takes 8rn² flops.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};
use krylos_core::{Result, Scalar, join, memory};

use crate::{Eigensolver, lower_product, packed, tall, threads, vectorised};

/// Below this order, single precision saves nothing.
const MIN_SINGLE_ORDER: usize = 32;
/// It takes over once this many products have been asked for at one point. A problem that needs fewer
/// has a clustered spectrum, which the rounding would spread out.
const MIN_SINGLE_PRODUCTS: usize = 18;

/// The projection of packed matrices of one order, which keeps its latest eigendecomposition.
pub struct SemidefiniteProjection {
    n: usize,
    eigensolver: Eigensolver,
    values: Vec<f64>,
    vectors: Vec<f64>,
    matrix: Vec<f64>,
    scaled: Vec<f64>,
    derivative: Precision,
    /// The products with the derivative since the latest eigendecomposition.
    products: usize,
    may_be_rough: bool,
}

enum Precision {
    Double(Derivative<f64>),
    Single(Derivative<f32>),
}

impl SemidefiniteProjection {
    /// Allocates for matrices of order `n`, if they fit in memory.
    pub fn new(n: usize) -> Result<Self> {
        crate::buffers::reserve_buffers(n, true)?;
        memory::ensure_memory(
            (n as u64).pow(2).saturating_mul(72),
            format_args!("a semidefinite block of order {n}"),
        )?;
        Ok(Self {
            n,
            eigensolver: Eigensolver::new(n),
            values: vec![0.0; n],
            vectors: vec![0.0; n * n],
            matrix: vec![0.0; n * n],
            scaled: vec![0.0; n * (n / 2)],
            derivative: Precision::Double(Derivative::default()),
            products: 0,
            may_be_rough: false,
        })
    }

    /// Lets the derivative be taken in single precision, which is twice as fast.
    #[must_use]
    pub fn with_rough_derivative(mut self) -> Self {
        self.may_be_rough = self.n >= MIN_SINGLE_ORDER;
        self
    }

    fn forget_derivative(&mut self) {
        if std::mem::take(&mut self.products) >= MIN_SINGLE_PRODUCTS
            && std::mem::take(&mut self.may_be_rough)
        {
            self.derivative = Precision::Single(Derivative::default());
        }
    }

    /// The columns of the rarer sign, and whether that is the negative one.
    fn rarer(&self) -> (Range<usize>, bool) {
        match self.values.partition_point(|&value| value <= 0.0) {
            negatives if 2 * negatives < self.n => (0..negatives, true),
            negatives => (negatives..self.n, false),
        }
    }

    /// out ← the projection of `w`.
    pub fn project(&mut self, w: &[f64], out: &mut [f64]) -> Result<()> {
        let n = self.n;
        self.forget_derivative();
        if w.iter().all(|&value| value == 0.0) {
            self.values.fill(0.0);
            out.fill(0.0);
            return Ok(());
        }
        packed::unpack(&mut self.matrix, w, n);
        self.eigensolver
            .decompose(&self.matrix, &mut self.values, &mut self.vectors)?;
        let (rarer, is_negative) = self.rarer();
        let scaled = &mut self.scaled[..n * rarer.len()];
        for (column, k) in scaled.chunks_exact_mut(n).zip(rarer) {
            let root = self.values[k].abs().sqrt();
            column
                .iter_mut()
                .zip(&self.vectors[k * n..])
                .for_each(|(scaled, v)| *scaled = root * v);
        }
        lower_product(&mut self.matrix, tall(scaled, n), tall(scaled, n).t());
        packed::pack(out, &self.matrix, n);
        if is_negative {
            out.iter_mut().zip(w).for_each(|(out, w)| *out += w);
        }
        Ok(())
    }

    /// Takes note that the latest `w` has had its positive part multiplied by `factors[0]`, and its
    /// negative part by `factors[1]`.
    pub fn rescale(&mut self, factors: [f64; 2]) {
        self.values
            .iter_mut()
            .for_each(|value| *value *= factors[usize::from(*value <= 0.0)]);
        self.forget_derivative();
    }

    /// out ← the derivative at the latest `w`, along `d`.
    pub fn differentiate(&mut self, d: &[f64], out: &mut [f64]) {
        let (rarer, is_negative) = self.rarer();
        self.products += 1;
        let is_stale = self.products == 1;
        let fresh = is_stale.then_some((&self.values[..], &self.vectors[..]));
        match &mut self.derivative {
            _ if rarer.is_empty() => out.fill(0.0),
            Precision::Double(derivative) => derivative.apply(fresh, rarer, d, out),
            Precision::Single(derivative) => derivative.apply(fresh, rarer, d, out),
        }
        if is_negative {
            out.iter_mut().zip(d).for_each(|(out, d)| *out = d - *out);
        }
    }
}

/// The derivative of the part of the rarer sign.
#[derive(Default)]
struct Derivative<T> {
    v: Vec<T>,
    /// Ω', n×r.
    weights: Vec<T>,
    square: Vec<T>,
    /// Two n×r matrices.
    thin: [Vec<T>; 2],
}

impl<T: Scalar + ComplexField> Derivative<T> {
    fn linearize(&mut self, values: &[f64], vectors: &[f64], rarer: Range<usize>) {
        let n = values.len();
        self.v.clear();
        self.v.extend(vectors.iter().map(|&v| T::from_real(v)));
        self.square.resize(n * n, T::ZERO);
        for thin in self.thin.iter_mut().chain([&mut self.weights]) {
            thin.resize(n * (n / 2), T::ZERO);
        }
        for (column, own) in self.weights.chunks_exact_mut(n).zip(&values[rarer.clone()]) {
            column
                .iter_mut()
                .zip(values)
                .for_each(|(weight, other)| *weight = T::from_real(own / (own - other)));
            column[rarer.clone()].fill(T::from_real(0.5));
        }
    }

    fn apply(
        &mut self,
        fresh: Option<(&[f64], &[f64])>,
        rarer: Range<usize>,
        d: &[f64],
        out: &mut [f64],
    ) {
        if let Some((values, vectors)) = fresh {
            self.linearize(values, vectors, rarer.clone());
        }
        let (n, r) = (packed::order(d.len()), rarer.len());
        // Scaled to about 1, so that single precision neither overflows nor underflows.
        let size = (crate::simd::norm(d) / n as f64).max(f64::MIN_POSITIVE);
        unpack(&mut self.square, d, n, size.recip());
        let (v, square) = (view(&self.v, n), view(&self.square, n));
        let (u, [a, b]) = (
            v.subcols(rarer.start, r),
            self.thin.each_mut().map(|thin| &mut thin[..n * r]),
        );
        let par = threads(n);
        product(a, square, u, par);
        product(b, v.transpose(), view(a, n), par);
        b.iter_mut()
            .zip(&self.weights)
            .for_each(|(entry, &weight)| *entry *= weight);
        product(a, v, view(b, n), par);
        let a = view(a, n);
        rank_two_update(
            MatMut::from_column_major_slice_mut(&mut self.square, n, n),
            u,
            a,
            par.degree(),
        );

        let mut start = 0;
        vectorised!(for j in 0..n {
            let (out, column) = (
                &mut out[start..start + n - j],
                &self.square[j * n + j..(j + 1) * n],
            );
            out.iter_mut()
                .zip(column)
                .for_each(|(out, value)| *out = SQRT_2 * size * value.re());
            out[0] *= FRAC_1_SQRT_2;
            start += n - j;
        });
    }
}

fn view<T>(values: &[T], rows: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

/// Both triangles of `scale` times a packed matrix.
fn unpack<T: Scalar>(matrix: &mut [T], packed: &[f64], n: usize, scale: f64) {
    let mut start = 0;
    vectorised!(for j in 0..n {
        let (column, out) = (
            &packed[start..start + n - j],
            &mut matrix[j * n + j..(j + 1) * n],
        );
        out.iter_mut()
            .zip(column)
            .for_each(|(out, value)| *out = T::from_real(FRAC_1_SQRT_2 * scale * value));
        out[0] = T::from_real(scale * column[0]);
        start += n - j;
    });
    crate::for_each_pair(n, |below, above| matrix[above] = matrix[below]);
}

fn product<T: Scalar + ComplexField>(out: &mut [T], a: MatRef<T>, b: MatRef<T>, par: Par) {
    let out = MatMut::from_column_major_slice_mut(out, a.nrows(), b.ncols());
    share_rows(out, a, b, par.degree());
}

fn share_rows<T: Scalar + ComplexField>(
    out: MatMut<T>,
    a: MatRef<T>,
    b: MatRef<T>,
    threads: usize,
) {
    if threads <= 1 || a.nrows() < 96 {
        return matmul(out, Accum::Replace, a, b, T::ONE, Par::Seq);
    }
    let cut = (a.nrows() * (threads / 2) / threads).next_multiple_of(16);
    let ((top, bottom), (a_top, a_bottom)) = (out.split_at_row_mut(cut), a.split_at_row(cut));
    join(
        || share_rows(top, a_top, b, threads / 2),
        || share_rows(bottom, a_bottom, b, threads - threads / 2),
    );
}

/// The lower triangle of out ← ab' + ba'.
fn rank_two_update<T: Scalar + ComplexField>(
    mut out: MatMut<T>,
    a: MatRef<T>,
    b: MatRef<T>,
    threads: usize,
) {
    use faer::reborrow::ReborrowMut;
    let (lower, dense) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    if threads <= 1 || a.nrows() < 96 {
        for (accum, left, right) in [(Accum::Replace, a, b), (Accum::Add, b, a)] {
            triangular::matmul(
                out.rb_mut(),
                lower,
                accum,
                left,
                dense,
                right.transpose(),
                dense,
                T::ONE,
                Par::Seq,
            );
        }
        return;
    }
    // The two triangles on the diagonal are as much work as the square below them.
    let cut = a.nrows() / 2;
    let (top, _, mut square, bottom) = out.split_at_mut(cut, cut);
    let ((a_top, a_bottom), (b_top, b_bottom)) = (a.split_at_row(cut), b.split_at_row(cut));
    let triangles = || {
        rank_two_update(top, a_top, b_top, threads / 2);
        rank_two_update(bottom, a_bottom, b_bottom, threads / 2);
    };
    join(triangles, || {
        let par = if threads < 4 {
            Par::Seq
        } else {
            Par::rayon(threads / 2)
        };
        matmul(
            square.rb_mut(),
            Accum::Replace,
            a_bottom,
            b_top.transpose(),
            T::ONE,
            par,
        );
        matmul(square, Accum::Add, b_bottom, a_top.transpose(), T::ONE, par);
    });
}
