//! Vector kernels, written on fixed-width lanes so that the compiler turns them into SIMD.
//!
//! The `#[inline(always)]` ones take the instruction set of their caller: call them inside
//! [`vectorised!`].

use std::array::from_fn;

/// How many numbers are worked on at once.
pub(crate) const WIDTH: usize = 8;

/// One number for each lane.
pub(crate) type Lanes = [f64; WIDTH];

/// Runs its body with the widest instruction set that the processor has.
macro_rules! vectorised {
    ($body:expr) => {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use vectorised;

/// sum + a·b, lane by lane.
#[inline(always)]
pub(crate) fn multiply_add(sum: Lanes, a: Lanes, b: Lanes) -> Lanes {
    from_fn(|lane| sum[lane] + a[lane] * b[lane])
}

#[inline(always)]
fn total(sum: Lanes) -> f64 {
    sum.iter().sum()
}

/// ⟨a, b⟩.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a_pairs, a_rest) = a.as_chunks::<{ 2 * WIDTH }>();
    let (b_pairs, b_rest) = b[..a.len()].as_chunks::<{ 2 * WIDTH }>();
    let rest = a_rest.iter().zip(b_rest).fold(0.0, |s, (a, b)| s + a * b);
    if a_pairs.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 2 * WIDTH];
    for (a, b) in a_pairs.iter().zip(b_pairs) {
        sums = from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    total(from_fn(|lane| sums[lane] + sums[lane + WIDTH])) + rest
}

/// y ← y + αx.
#[inline(always)]
pub(crate) fn axpy(y: &mut [f64], alpha: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += alpha * x;
    }
}

/// y ← y + Σ weight·(column k of a), over the (k, weight) of `terms`.
#[inline(always)]
pub(crate) fn add_columns(y: &mut [f64], a: &[f64], terms: impl Iterator<Item = (usize, f64)>) {
    let n = y.len();
    let mut waiting = [(&a[..n], 0.0); 4];
    let mut count = 0;
    for (k, weight) in terms {
        waiting[count] = (&a[k * n..][..n], weight);
        count += 1;
        if count == waiting.len() {
            let [(a, p), (b, q), (c, r), (d, s)] = waiting;
            for ((((y, a), b), c), d) in y.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                *y += (p * a + q * b) + (r * c + s * d);
            }
            count = 0;
        }
    }
    for &(column, weight) in &waiting[..count] {
        axpy(y, weight, column);
    }
}

/// ⟨a, b⟩, for a caller that is not itself vectorised.
pub(crate) fn inner(a: &[f64], b: &[f64]) -> f64 {
    vectorised!(dot(a, b))
}

/// The Euclidean norm.
pub(crate) fn norm(a: &[f64]) -> f64 {
    inner(a, a).sqrt()
}

/// x ← L⁻¹x.
pub(crate) fn solve_lower(l: &[f64], x: &mut [f64]) {
    let n = x.len();
    vectorised!(for j in 0..n {
        let column = &l[j * n + j..(j + 1) * n];
        let solved = x[j] / column[0];
        x[j] = solved;
        axpy(&mut x[j + 1..], -solved, &column[1..]);
    })
}

/// x ← L⁻ᵀx.
pub(crate) fn solve_lower_transposed(l: &[f64], x: &mut [f64]) {
    let n = x.len();
    vectorised!(for j in (0..n).rev() {
        let column = &l[j * n + j..(j + 1) * n];
        x[j] = (x[j] - dot(&column[1..], &x[j + 1..])) / column[0];
    })
}

/// y ← Ax for a symmetric A, of which only the lower triangle is read.
pub(crate) fn apply_symmetric(a: &[f64], x: &[f64], y: &mut [f64]) {
    let n = x.len();
    y.fill(0.0);
    vectorised!(for j in 0..n {
        let column = &a[j * n + j..(j + 1) * n];
        y[j] += dot(column, &x[j..]);
        axpy(&mut y[j + 1..], x[j], &column[1..]);
    })
}
