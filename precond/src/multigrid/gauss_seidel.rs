//! Gauss-Seidel sweeps that read each stored entry once.
//!
//! Each thread sweeps its own part of the rows. A = L + D + U + C, where L and U couple rows of one
//! part, D is the diagonal that the sweeps divide by, and C is the rest. Only L's rows are stored,
//! with each entry's mirror image in U beside it, and none if A is Hermitian.

use std::array::from_fn;
use std::ops::Range;

use krylos_core::{LANES, LinearOperator, Scalar, SparseMatrix, prefetch, simd};

use super::cycle::Mode;
use super::rows::{self, Rows};
use crate::hermitian::visit_pairs;

/// How many entries ahead of a sweep the memory is asked for.
const AHEAD: isize = 384;
/// Rows are filled with zeros to whole runs of this many entries, so their lengths are easier to predict.
const RUN: usize = 4;

pub(super) struct GaussSeidel<T> {
    parts: Vec<Part<T>>,
}

struct Part<T> {
    rows: Range<usize>,
    /// L, with columns counted from the part's first row, each below its own row.
    lower: Rows<T>,
    /// For each entry aᵢⱼ of L, the conjugate of aⱼᵢ. Empty if that is aᵢⱼ.
    mirror: Vec<T>,
    inverse_diagonal: Vec<T>,
    /// C's entries and those of Cᴴ, as (row in the part, column in the matrix, value).
    rest: Vec<(u32, u32, [T; 2])>,
}

/// Calls a kernel of a part with the width that `mode` asks for.
macro_rules! in_mode {
    ($mode:expr, $part:ident.$kernel:ident($($read:expr),*; $($write:expr),*)) => {
        if !T::IS_COMPLEX && $mode == Mode::Lanes {
            simd(
                #[inline(always)]
                || $part.$kernel::<LANES>(false, $($read.as_chunks().0,)* $($write.as_chunks_mut().0),*),
            )
        } else {
            $part.$kernel::<1>($mode == Mode::Adjoint, $($read.as_chunks().0,)* $($write.as_chunks_mut().0),*)
        }
    };
}

impl<T: Scalar> GaussSeidel<T> {
    /// `floors` are the sizes below which a diagonal entry is rounding error. `outer`, unless it is
    /// empty, holds each row's scaled couplings to other ranks.
    pub(super) fn new(a: &SparseMatrix<T>, hermitian: bool, floors: &[f64], outer: &[f64]) -> Self {
        let adjoint = (!hermitian).then(|| a.adjoint());
        let ranges = rows::split(a.nrows(), a.nnz());
        let diagonal = a
            .diagonal()
            .filter(|_| ranges.len() > 1)
            .unwrap_or_default();
        let parts = rows::map(ranges, &|rows| {
            Part::new((a, adjoint), rows, &diagonal, [floors, outer])
        });
        Self { parts }
    }

    /// x ← (D + L)⁻¹b, and r ← b − Ax.
    pub(super) fn forward(&self, mode: Mode, b: &[T], x: &mut [T], r: &mut [T]) {
        for_each(
            &self.parts,
            mode,
            [x, r],
            &|part, [x, r]| in_mode!(mode, part.forward(part.of(mode, b); x, r)),
        );
        self.subtract_rest(mode, x, r);
    }

    /// x ← x + (D + U)⁻¹(b − Ax). `b` is overwritten.
    pub(super) fn backward(&self, mode: Mode, b: &mut [T], x: &mut [T]) {
        self.subtract_rest(mode, x, b);
        for_each(
            &self.parts,
            mode,
            [b, x],
            &|part, [b, x]| in_mode!(mode, part.backward(; b, x)),
        );
    }

    /// r ← r − Ax.
    pub(super) fn subtract(&self, mode: Mode, x: &[T], r: &mut [T]) {
        for_each(
            &self.parts,
            mode,
            [r],
            &|part, [r]| in_mode!(mode, part.subtract(part.of(mode, x); r)),
        );
        self.subtract_rest(mode, x, r);
    }

    fn subtract_rest(&self, mode: Mode, x: &[T], r: &mut [T]) {
        for_each(
            &self.parts,
            mode,
            [r],
            &|part, [r]| in_mode!(mode, part.subtract_rest(x; r)),
        );
    }
}

type Work<'w, T, const N: usize> = dyn Fn(&Part<T>, [&mut [T]; N]) + Sync + 'w;

/// Gives each part its own elements of `vectors`, in parallel.
fn for_each<T: Scalar, const N: usize>(
    parts: &[Part<T>],
    mode: Mode,
    mut vectors: [&mut [T]; N],
    work: &Work<T, N>,
) {
    if let [part] = parts {
        return work(part, vectors);
    }
    let (first, second) = parts.split_at(parts.len() / 2);
    let len = (second[0].rows.start - first[0].rows.start) * mode.width();
    let front = vectors.each_mut().map(|vector| {
        let (front, back) = std::mem::take(vector).split_at_mut(len);
        *vector = back;
        front
    });
    krylos_core::join(
        || for_each(first, mode, front, work),
        || for_each(second, mode, vectors, work),
    );
}

impl<T: Scalar> Part<T> {
    fn new(
        matrices: (&SparseMatrix<T>, Option<&SparseMatrix<T>>),
        rows: Range<usize>,
        diagonal: &[T],
        [floors, outer]: [&[f64]; 2],
    ) -> Self {
        let (a, hermitian) = (matrices.0, matrices.1.is_none());
        let share = (0.5 * a.nnz() as f64 * rows.len() as f64 / a.nrows().max(1) as f64) as usize;
        let mut lower = Rows::with_backed_capacity(rows.len(), share + RUN * rows.len() / 2);
        let (mut mirror, mut rest) = (Vec::new(), Vec::new());
        let mut inverse_diagonal = Vec::with_capacity(rows.len());
        for i in rows.clone() {
            let local = (i - rows.start) as u32;
            // Sums of moduli: left of the diagonal, right of it, and (scaled) in other parts.
            let (mut entry, mut sides, mut outside) =
                (T::ZERO, [0.0; 2], outer.get(i).copied().unwrap_or(0.0));
            if hermitian && let Some(below) = left_of_sound_diagonal(a, i, floors[i], &rows) {
                let (columns, values) = a.row(i);
                entry = T::from_real(values[below].re());
                (lower.columns).extend(columns[..below].iter().map(|j| j - rows.start as u32));
                lower.values.extend_from_slice(&values[..below]);
                lower.drop_zeros_of_open_row();
            } else {
                visit_pairs(matrices, i, |j, pair| {
                    if j == i {
                        entry = if hermitian {
                            T::from_real(pair[0].re())
                        } else {
                            pair[0]
                        };
                        return;
                    }
                    sides[usize::from(j > i)] += pair[0].re().abs() + pair[0].im().abs();
                    if !rows.contains(&j) {
                        let ratio = (diagonal[i].modulus() + floors[i])
                            / (diagonal[j].modulus() + floors[j]);
                        outside += pair[0].modulus() * ratio.sqrt();
                        rest.push((local, j as u32, pair));
                    } else if j < i && pair != [T::ZERO; 2] {
                        lower.push((j - rows.start) as u32, pair[0]);
                        mirror.extend((!hermitian).then_some(pair[1]));
                    }
                });
            }
            let stored = lower.columns.len();
            for k in (stored..stored.next_multiple_of(RUN)).map(|at| (at % RUN) as u32) {
                lower.push(k.min(local - 1), T::ZERO);
                mirror.extend((!hermitian).then_some(T::ZERO));
            }
            lower.end_row();

            let divisor = safe_divisor(entry, sides, outside, floors[i], hermitian);
            if divisor != entry {
                rest.push((local, i as u32, [entry - divisor, (entry - divisor).conj()]));
            }
            inverse_diagonal.push(T::ONE.over(divisor));
        }
        Self {
            rows,
            lower,
            mirror,
            inverse_diagonal,
            rest,
        }
    }

    /// Row by row: its columns, its entries in L, their conjugated mirror images, and 1/dᵢ.
    #[inline(always)]
    fn entries(&self, adjoint: bool) -> impl DoubleEndedIterator<Item = (usize, Row<'_, T>)> {
        let Rows {
            pointers,
            columns,
            values,
        } = &self.lower;
        let mirror = if self.mirror.is_empty() {
            values
        } else {
            &self.mirror
        };
        let (values, mirror) = if adjoint {
            (mirror, values)
        } else {
            (values, mirror)
        };
        let (columns, values, mirror) = (
            columns.as_chunks().0,
            values.as_chunks().0,
            mirror.as_chunks().0,
        );
        let rows = pointers.windows(2).zip(&self.inverse_diagonal).enumerate();
        rows.map(move |(index, (span, &inverse))| {
            let runs = span[0] / RUN..span[1] / RUN;
            let row = Row {
                index,
                columns: &columns[runs.clone()],
                values: &values[runs.clone()],
                mirror: &mirror[runs],
                inverse: if adjoint { inverse.conj() } else { inverse },
            };
            (index, row)
        })
    }

    /// This part's elements of a whole vector.
    fn of<'v>(&self, mode: Mode, vector: &'v [T]) -> &'v [T] {
        &vector[self.rows.start * mode.width()..self.rows.end * mode.width()]
    }

    #[inline(always)]
    fn forward<const N: usize>(
        &self,
        adjoint: bool,
        b: &[[T; N]],
        x: &mut [[T; N]],
        r: &mut [[T; N]],
    ) {
        for (i, row) in self.entries(adjoint) {
            let sum = row.remainder(b[i], x, AHEAD);
            let unknown = from_fn(|k| sum[k] * row.inverse);
            (x[i], r[i]) = (unknown, [T::ZERO; N]);
            row.subtract_mirror(unknown, r);
        }
    }

    #[inline(always)]
    fn backward<const N: usize>(&self, adjoint: bool, b: &mut [[T; N]], x: &mut [[T; N]]) {
        for (i, row) in self.entries(adjoint).rev() {
            let sum = row.remainder([T::ZERO; N], x, -AHEAD);
            x[i] = from_fn(|k| (sum[k] + b[i][k]) * row.inverse);
            row.subtract_mirror(x[i], b);
        }
    }

    #[inline(always)]
    fn subtract<const N: usize>(&self, adjoint: bool, x: &[[T; N]], r: &mut [[T; N]]) {
        for (i, row) in self.entries(adjoint) {
            let sum = row.remainder(r[i], x, AHEAD);
            r[i] = from_fn(|k| sum[k] - x[i][k].over(row.inverse));
            row.subtract_mirror(x[i], r);
        }
    }

    #[inline(always)]
    fn subtract_rest<const N: usize>(&self, adjoint: bool, x: &[[T; N]], r: &mut [[T; N]]) {
        for &(i, j, values) in &self.rest {
            let (r, x) = (&mut r[i as usize], x[j as usize]);
            *r = from_fn(|k| r[k] - values[usize::from(adjoint)] * x[k]);
        }
    }
}

/// The count of entries left of the diagonal, if that is above `floor` and the row lies within `part`.
/// Most rows of a definite matrix do, and their right half need not be read.
fn left_of_sound_diagonal<T: Scalar>(
    a: &SparseMatrix<T>,
    row: usize,
    floor: f64,
    part: &Range<usize>,
) -> Option<usize> {
    let (columns, values) = a.row(row);
    let below = columns.iter().filter(|&&j| j < row as u32).count();
    let is_inside = |at: usize| part.contains(&(columns[at] as usize));
    let is_sound = columns.get(below) == Some(&(row as u32)) && values[below].re() > floor;
    (is_sound && is_inside(0) && is_inside(columns.len() - 1)).then_some(below)
}

/// The diagonal `entry`, enlarged if a sweep could otherwise amplify the error.
fn safe_divisor<T: Scalar>(
    entry: T,
    [left, right]: [f64; 2],
    outside: f64,
    floor: f64,
    hermitian: bool,
) -> T {
    if entry.re() <= floor {
        return T::from_real(entry.modulus() + left + right + floor / T::EPSILON);
    }
    // A definite matrix's sweep converges if 2dᵢ > aᵢᵢ + outside. Without symmetry, substitution is
    // stable if dᵢ outweighs either side of the row.
    let size = entry.modulus();
    let least = (0.5 * size + 0.75 * outside).max(if hermitian { 0.0 } else { left.max(right) });
    if least > 1.001 * size {
        entry.times(least / size)
    } else {
        entry
    }
}

/// A row of L, whose columns are below its `index`.
struct Row<'p, T> {
    index: usize,
    columns: &'p [[u32; RUN]],
    values: &'p [[T; RUN]],
    mirror: &'p [[T; RUN]],
    inverse: T,
}

/// Checking each column would take a quarter of a sweep's instructions.
#[allow(unsafe_code)]
impl<T: Scalar> Row<'_, T> {
    /// start − Σ aᵢⱼxⱼ over the row.
    #[inline(always)]
    fn remainder<const N: usize>(&self, start: [T; N], x: &[[T; N]], ahead: isize) -> [T; N] {
        let (mut sum, x) = (start, &x[..self.index]);
        for (columns, values) in self.columns.iter().zip(self.values) {
            prefetch(&columns[0], ahead);
            prefetch(&values[0], ahead);
            let [a, b, c, d]: [[T; N]; RUN] = from_fn(|m| {
                // SAFETY: `Part::new` stores only columns below their row, and `x` reaches that far.
                let x = unsafe { x.get_unchecked(columns[m] as usize) };
                from_fn(|k| values[m] * x[k])
            });
            sum = from_fn(|k| sum[k] - ((a[k] + c[k]) + (b[k] + d[k])));
        }
        sum
    }

    /// Takes `factors` times the column of U from `r`.
    #[inline(always)]
    fn subtract_mirror<const N: usize>(&self, factors: [T; N], r: &mut [[T; N]]) {
        let r = &mut r[..self.index];
        for (columns, values) in self.columns.iter().zip(self.mirror) {
            for m in 0..RUN {
                // SAFETY: as in `remainder`.
                let r = unsafe { r.get_unchecked_mut(columns[m] as usize) };
                *r = from_fn(|k| r[k] - values[m].conj() * factors[k]);
            }
        }
    }
}
