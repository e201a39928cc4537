//! The arithmetic on a thin panel, in loops whose lengths the compiler knows.

use krylos_core::Scalar;

use super::panel::Field;

/// The most columns of a thin panel, and the most rows under those.
pub(super) const MAX_WIDTH: usize = 16;
pub(super) const MAX_BELOW: usize = 40;
/// Columns are worked on in pieces of this length, which may run past their ends. What lands above the diagonal is never read.
const PIECE: usize = 8;
const HEIGHT: usize = MAX_WIDTH + MAX_BELOW + PIECE;

/// A thin panel.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// Where the places of its update start, where its values do, and its first column.
    pub(super) places: usize,
    pub(super) corner: u32,
    pub(super) first: u32,
    /// The length of the longest chain of panels that it waits for.
    pub(super) level: u32,
    /// Its columns, and the rows under those.
    pub(super) shape: [u8; 2],
}

/// The values and the pivots from two offsets on. Updates of later values go to `crossing`.
struct Part<'p, W, C> {
    offsets: [usize; 2],
    values: &'p mut [W],
    pivots: &'p mut [f64],
    choose: &'p C,
    crossing: &'p mut Vec<(u32, W)>,
}

/// A panel's columns of LD and of L, and its update.
#[repr(C, align(64))]
struct Room<W> {
    columns: [[[W; HEIGHT]; MAX_WIDTH]; 2],
    update: [W; MAX_BELOW * (MAX_BELOW + 1) / 2 + PIECE],
}

/// Factors these panels, and subtracts their updates. The error is the column whose pivot `choose` has refused.
#[inline(never)]
pub(super) fn factor_run<W: Field>(
    (steps, places): (&[Step], &[u32]),
    offsets: [usize; 2],
    (values, pivots): (&mut [W], &mut [f64]),
    choose: &impl Fn(usize, f64) -> Option<f64>,
    crossing: &mut Vec<(u32, W)>,
) -> Result<(), usize> {
    let (mut part, mut room) = (
        Part {
            offsets,
            values,
            pivots,
            choose,
            crossing,
        },
        None,
    );
    for step in steps {
        let places = &places[step.places..];
        match step.shape {
            [1, 0] => part.column::<0>(step, places),
            [1, 1] => part.column::<1>(step, places),
            [1, 2] => part.column::<2>(step, places),
            [1, 3] => part.column::<3>(step, places),
            [1, 4] => part.column::<4>(step, places),
            [1, 5] => part.column::<5>(step, places),
            [1, 6] => part.column::<6>(step, places),
            [1, 7] => part.column::<7>(step, places),
            _ => part.panel(step, places, room.get_or_insert_with(Room::new)),
        }?;
    }
    Ok(())
}

impl<W: Field> Room<W> {
    fn new() -> Self {
        Self {
            columns: [[[W::ZERO; HEIGHT]; MAX_WIDTH]; 2],
            update: [W::ZERO; _],
        }
    }
}

#[inline(always)]
fn piece<W: Copy>(column: &[W], start: usize) -> [W; PIECE] {
    let own = &column[start..start + PIECE];
    std::array::from_fn(|lane| own[lane])
}

impl<W: Field, C: Fn(usize, f64) -> Option<f64>> Part<'_, W, C> {
    /// Stores the pivot for this `diagonal` entry of a `column`, and gives its reciprocal.
    #[inline(always)]
    fn pivot(&mut self, column: usize, diagonal: W) -> Result<f64, usize> {
        let pivot = (self.choose)(column, diagonal.re()).ok_or(column)?;
        self.pivots[column - self.offsets[1]] = pivot;
        Ok(pivot.recip())
    }

    #[inline(always)]
    fn subtract(&mut self, place: u32, update: W) {
        match self.values.get_mut(place as usize - self.offsets[0]) {
            Some(value) => *value -= update,
            None => cross(self.crossing, place, update),
        }
    }

    /// A single column with `N` rows under it.
    #[inline(always)]
    fn column<const N: usize>(&mut self, step: &Step, places: &[u32]) -> Result<(), usize> {
        let corner = step.corner as usize - self.offsets[0];
        let inverse = self.pivot(step.first as usize, self.values[corner])?;
        let (own, places) = (
            &mut self.values[corner..][..N + 1],
            &places[..N * (N + 1) / 2],
        );
        let given: [W; N] = std::array::from_fn(|i| own[i + 1]);
        let scaled = given.map(|entry| entry.times(inverse));
        own[0] = W::from_real(inverse);
        own[1..].copy_from_slice(&scaled);
        for c in 0..N {
            for i in c..N {
                self.subtract(
                    places[c * (2 * N - 1 - c) / 2 + i],
                    given[i] * Scalar::conj(scaled[c]),
                );
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn panel(&mut self, step: &Step, places: &[u32], room: &mut Room<W>) -> Result<(), usize> {
        let (
            [width, below],
            Room {
                columns: [given, scaled],
                update,
            },
        ) = (step.shape.map(usize::from), room);
        let (height, corner) = (width + below, step.corner as usize - self.offsets[0]);
        krylos_dense::vectorised!({
            // The sum of the first `count` columns of L from row `i` on, each times its entry of LD in row `c`.
            let sum = |[given, scaled]: [&[[W; HEIGHT]]; 2], count: usize, [i, c]: [usize; 2]| {
                let mut sum = [W::ZERO; PIECE];
                for (given, scaled) in given[..count].iter().zip(scaled) {
                    let (own, factor) = (piece(scaled, i), Scalar::conj(given[c]));
                    sum = std::array::from_fn(|lane| sum[lane] + own[lane] * factor);
                }
                sum
            };
            let own = &self.values[corner..];
            for (k, column) in given[..width].iter_mut().enumerate() {
                for i in (0..height).step_by(PIECE) {
                    match own[k * height + i..].first_chunk::<PIECE>() {
                        Some(whole) => column[i..i + PIECE].copy_from_slice(whole),
                        None => column[i..height]
                            .copy_from_slice(&own[k * height + i..(k + 1) * height]),
                    }
                }
            }
            // Pieces start at multiples of their length, so that each load meets one store.
            for k in 0..width {
                for i in (0..height).step_by(PIECE).filter(|_| k > 0) {
                    let (own, sum) = (piece(&given[k], i), sum([given, scaled], k, [i, k]));
                    given[k][i..i + PIECE].copy_from_slice(&std::array::from_fn::<_, PIECE, _>(
                        |lane| own[lane] - sum[lane],
                    ));
                }
                let inverse = self.pivot(step.first as usize + k, given[k][k])?;
                let rest = &mut self.values[corner + k * height..corner + width * height];
                for i in (0..height).step_by(PIECE) {
                    let own = piece(&given[k], i).map(|entry| entry.times(inverse));
                    scaled[k][i..i + PIECE].copy_from_slice(&own);
                    match rest[i..].first_chunk_mut() {
                        Some(whole) => *whole = own,
                        None => (0..PIECE).for_each(|lane| {
                            rest.get_mut(i + lane)
                                .into_iter()
                                .for_each(|value| *value = own[lane])
                        }),
                    }
                }
                rest[k] = W::from_real(inverse);
            }
            let mut count = 0;
            for c in width..height {
                for i in (c..height).step_by(PIECE) {
                    update[count + i - c..][..PIECE].copy_from_slice(&sum(
                        [given, scaled],
                        width,
                        [i, c],
                    ));
                }
                count += height - c;
            }
            (places[..count].iter().zip(&*update))
                .for_each(|(&place, &update)| self.subtract(place, update));
            Ok(())
        })
    }
}

#[cold]
fn cross<W>(crossing: &mut Vec<(u32, W)>, place: u32, update: W) {
    crossing.push((place, update));
}
