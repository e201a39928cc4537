//! Tall blocks of vectors, stored by rows, and their products with sparse matrices.
//!
//! A row is a whole number of cache lines, and is summed in registers. So a product reads each entry's row once.

use krylos_core::memory::ensure_memory;
use krylos_core::{Result, Scalar, Vector, join, prefetch};
use krylos_dense::simd::{self, WIDTH};
use krylos_program::matrix::Csr;

/// The most elements that one thread takes at a time.
const GRAIN: usize = 1 << 14;
/// The rows of a block with more bytes than this are asked for ahead of their use, by so many entries.
const CACHED: usize = 1 << 21;
const AHEAD: usize = 8;
const CACHE_LINE: usize = 64;

/// A matrix whose rows are padded with zeros to the `width`.
pub(super) struct Tall {
    pub(super) elements: Vector<f64>,
    pub(super) width: usize,
    /// The columns that are in use.
    pub(super) rank: usize,
}

impl Tall {
    pub(super) fn zeros(rows: usize, rank: usize) -> Result<Self> {
        let width = rank.max(1).next_multiple_of(WIDTH);
        ensure_memory(
            8 * (rows * width) as u64,
            format_args!("a factor of rank {rank}"),
        )?;
        Ok(Self {
            elements: Vector::zeros(rows * width),
            width,
            rank,
        })
    }

    /// One of the same shape.
    pub(super) fn blank(&self) -> Result<Self> {
        Self::zeros(self.rows(), self.rank)
    }

    /// With elements between −1 and 1.
    pub(super) fn random(rows: usize, rank: usize, seed: u64) -> Result<Self> {
        let (mut tall, mut random) = (Self::zeros(rows, rank)?, fastrand::Rng::with_seed(seed));
        (0..rows).for_each(|i| tall.row_mut(i)[..rank].fill_with(|| 2.0 * random.f64() - 1.0));
        Ok(tall)
    }

    pub(super) fn rows(&self) -> usize {
        self.elements.len() / self.width
    }

    #[inline(always)]
    pub(super) fn row(&self, i: usize) -> &[f64] {
        &self.elements[i * self.width..][..self.width]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.elements[i * self.width..][..self.width]
    }

    /// The squared length of each row.
    pub(super) fn squares(&self) -> Vec<f64> {
        let mut squares = vec![0.0; self.rows()];
        in_parts(&mut squares, 1, self.width, &|first, squares| {
            simd::vectorised!(for (i, square) in (first..).zip(squares) {
                *square = dot(self.row(i), self.row(i));
            })
        });
        squares
    }

    /// Multiplies each row by its `factor`.
    pub(super) fn scale_rows(&mut self, factors: &[f64]) {
        let width = self.width;
        in_parts(&mut self.elements, width, width, &|first, rows| {
            for (row, factor) in rows.chunks_exact_mut(width).zip(&factors[first..]) {
                row.iter_mut().for_each(|element| *element *= factor);
            }
        });
    }
}

/// Calls `part` in parallel with runs of the items of `out`, each after the number of its first. An item has `length`
/// elements, and takes as long as `work` of them.
pub(super) fn in_parts<T: Send>(out: &mut [T], length: usize, work: usize, part: &Part<T>) {
    fn halve<T: Send>(first: usize, out: &mut [T], [length, most]: [usize; 2], part: &Part<T>) {
        match out.len() / length {
            count if count <= most => part(first, out),
            count => {
                let ((front, back), sizes) = (out.split_at_mut(count / 2 * length), [length, most]);
                join(
                    || halve(first, front, sizes, part),
                    || halve(first + count / 2, back, sizes, part),
                );
            }
        }
    }
    match rayon::current_num_threads() {
        1 => part(0, out),
        _ => halve(0, out, [length, GRAIN.div_ceil(work.max(1))], part),
    }
}

type Part<'p, T> = dyn Fn(usize, &mut [T]) + Sync + 'p;

type Lanes<T> = [T; WIDTH];

#[inline(always)]
fn multiply_add<T: Scalar>(sum: Lanes<T>, a: Lanes<T>, b: Lanes<T>) -> Lanes<T> {
    let mut sum = sum;
    for lane in 0..WIDTH {
        sum[lane] += a[lane] * b[lane];
    }
    sum
}

/// The sum of the lanes.
#[inline(always)]
pub(super) fn total<T: Scalar>(sum: Lanes<T>) -> f64 {
    // Without this barrier the compiler shapes the loop before it after these narrow sums.
    let [a, b, c, d, e, f, g, h] = std::hint::black_box(sum);
    (((a + e) + (c + g)) + ((b + f) + (d + h))).re()
}

/// `sum` plus the products of two rows, lane by lane.
#[inline(always)]
pub(super) fn add_products<T: Scalar>(mut sum: Lanes<T>, a: &[T], b: &[T]) -> Lanes<T> {
    for (a, b) in a.as_chunks().0.iter().zip(b.as_chunks().0) {
        sum = multiply_add(sum, *a, *b);
    }
    sum
}

/// The inner product of two rows.
#[inline(always)]
pub(super) fn dot<T: Scalar>(a: &[T], b: &[T]) -> f64 {
    total(add_products([T::ZERO; WIDTH], a, b))
}

/// `row` ← `keep`·`row` + `factor`·`other`.
#[inline(always)]
pub(super) fn mix<T: Scalar>(keep: f64, row: &mut [T], factor: f64, other: &[T]) {
    let [keep, factor] = [[T::from_real(keep); WIDTH], [T::from_real(factor); WIDTH]];
    for (own, other) in row.as_chunks_mut().0.iter_mut().zip(other.as_chunks().0) {
        let mut mixed = *own;
        for lane in 0..WIDTH {
            mixed[lane] *= keep[lane];
        }
        *own = multiply_add(mixed, factor, *other);
    }
}

/// `out` ← `keep`·`out` + the sum of each matrix times its block.
pub(super) fn multiply(terms: &[(&Csr, &[f64])], width: usize, keep: f64, out: &mut [f64]) {
    in_parts(out, width, width, &|first, out| {
        simd::vectorised!(for (i, row) in (first..).zip(out.chunks_exact_mut(width)) {
            multiply_row(terms, i, keep, row);
        })
    });
}

/// The same for row `i` alone.
#[inline(always)]
pub(super) fn multiply_row<T: Scalar>(terms: &[(&Csr, &[T])], i: usize, keep: f64, out: &mut [T]) {
    let out = out.as_chunks_mut().0;
    let stride = out.len();
    for (count, own) in out.chunks_mut(4).enumerate() {
        let place = Place {
            row: i,
            lane: 4 * count,
            stride,
        };
        match own.len() {
            1 => gather::<T, 1>(terms, place, keep, own),
            2 => gather::<T, 2>(terms, place, keep, own),
            3 => gather::<T, 3>(terms, place, keep, own),
            _ => gather::<T, 4>(terms, place, keep, own),
        }
    }
}

#[derive(Clone, Copy)]
struct Place {
    row: usize,
    lane: usize,
    /// The lanes in a row.
    stride: usize,
}

/// `K` lanes of one row of a product.
#[inline(always)]
fn gather<T: Scalar, const K: usize>(
    terms: &[(&Csr, &[T])],
    place: Place,
    keep: f64,
    out: &mut [Lanes<T>],
) {
    let mut sums = [[T::ZERO; WIDTH]; K];
    if keep != 0.0 {
        for k in 0..K {
            sums[k] = multiply_add(sums[k], [T::from_real(keep); WIDTH], out[k]);
        }
    }
    for &(matrix, block) in terms {
        let (span, is_far) = (matrix.span(place.row), size_of_val(block) > CACHED);
        let block = block.as_chunks::<WIDTH>().0;
        let entries = matrix.indices[span.clone()]
            .iter()
            .zip(&matrix.values[span.clone()]);
        for (at, (&j, &value)) in span.zip(entries) {
            if is_far && let Some(&later) = matrix.indices.get(at + AHEAD) {
                for k in (0..K).step_by(CACHE_LINE / size_of::<Lanes<T>>()) {
                    prefetch(
                        &block[0],
                        (later as usize * place.stride + place.lane + k) as isize,
                    );
                }
            }
            let row = &block[j as usize * place.stride + place.lane..][..K];
            for k in 0..K {
                sums[k] = multiply_add(sums[k], [T::from_real(value); WIDTH], row[k]);
            }
        }
    }
    out[..K].copy_from_slice(&sums);
}
