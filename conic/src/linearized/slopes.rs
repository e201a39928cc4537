//! The derivative D of the projection at a solution, and the form in which it is factored.

use std::ops::Range;

use krylos_core::Result;
use krylos_dense::Eigensolver;
use krylos_dense::simd::{inner, norm};
use krylos_program::matrix::max_norm;
use krylos_program::{Cone, Program, Projection};

use super::kkt::Turned;

/// The block of a cone with at most so many rows is factored as it is, and a larger one as a multiple of the identity. A
/// second-order cone's differs from that by rank two, so it has the lower limit.
const MAX_ROWS: [usize; 2] = [16, 210];
/// An eigenvalue this near to 0 or 1 is that.
const ROUNDING: f64 = 1e-12;
/// A kink is looked for within this share of the point's size, or within so many times its error.
const REACH: (f64, f64) = (1e-9, 10.0);
/// Across a kink, the product of D with a vector of signs changes by more than this.
const JUMP: f64 = 0.05;

pub(super) struct Slopes {
    projection: Projection,
    cones: Vec<Range<usize>>,
    /// Ax + y, less the cones' vertices.
    w: Vec<f64>,
    /// Each row's eigenvalue, which on a large cone is their mean, and the blocks that are not diagonal.
    pub(super) values: Vec<f64>,
    pub(super) blocks: Vec<Turned>,
    /// Whether each row's upper bound is the one that holds it.
    pub(super) is_upper: Vec<bool>,
    /// The rows of the constraints that are only just active.
    pub(super) kinks: Vec<Range<usize>>,
    /// How far off a cone's block may be, from the error of the point.
    pub(super) error: f64,
}

/// Numbers of either sign, from ½ to 1½ in size, that look random.
pub(super) fn probe(length: usize, seed: u64) -> Vec<f64> {
    let mut state = seed;
    let next = || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        let value = (state >> 11) as f64 * f64::EPSILON - 1.0;
        value + 0.5_f64.copysign(value)
    };
    std::iter::repeat_with(next).take(length).collect()
}

impl Slopes {
    /// At the point with these `values` of Ax and this y, where each row has been multiplied by its `factors`.
    pub(super) fn new(
        program: &Program,
        factors: &[f64],
        values: &[f64],
        y: &[f64],
    ) -> Result<Self> {
        let m = y.len();
        let mut slopes = Self {
            projection: Projection::precise(program.cones())?,
            cones: program.cones().map(|block| block.1).collect(),
            w: values.iter().zip(y).map(|(value, y)| value + y).collect(),
            values: vec![0.0; m],
            blocks: Vec::new(),
            is_upper: vec![false; m],
            kinks: Vec::new(),
            error: 0.0,
        };
        let (w, mut errors) = (&mut slopes.w, vec![0.0; m]);
        let bounds =
            |i: usize| [program.lower[i], program.upper[i]].map(|bound| factors[i] * bound);
        (slopes.cones.iter().cloned().flatten()).for_each(|i| w[i] -= bounds(i)[0]);
        slopes.projection.apply(w, &mut errors)?;
        program
            .bounded_rows()
            .for_each(|i| errors[i] = w[i].max(bounds(i)[0]).min(bounds(i)[1]));
        (errors.iter_mut().zip(&*w).zip(y)).for_each(|((projected, w), y)| *projected -= w - y);
        let (size, error) = (max_norm(values).max(max_norm(y)), max_norm(&errors));
        let reach = (REACH.0 * size).max(REACH.1 * error);
        for i in program.bounded_rows() {
            let [lower, upper] = bounds(i);
            let [below, above] = [w[i] - lower, upper - w[i]];
            // A row that is only just active counts as active, whichever way rounding has put it.
            slopes.values[i] = f64::from(below.min(above) > (REACH.0 * size).max(error));
            slopes.is_upper[i] = if lower == upper {
                y[i] > 0.0
            } else {
                above < below
            };
            if lower < upper && below.min(above).abs() <= reach {
                slopes.kinks.push(i..i + 1);
            }
        }
        if !slopes.cones.is_empty() {
            slopes.error = reach / size;
            slopes.find_kinks(reach)?;
            slopes.decompose(program)?;
        }
        Ok(slopes)
    }

    /// Adds the cones on which D jumps between two points on either side of w.
    fn find_kinks(&mut self, reach: f64) -> Result<()> {
        let m = self.w.len();
        let ([way, signs], mut images) = (
            [1, 2].map(|seed| probe(m, seed)),
            [vec![0.0; m], vec![0.0; m]],
        );
        for (image, length) in images.iter_mut().zip([reach, -reach]) {
            let moved = Vec::from_iter(self.w.iter().zip(&way).map(|(w, way)| w + length * way));
            self.projection.apply(&moved, image)?;
            self.projection.differentiate(&moved, &signs, image)?;
        }
        let [jump, other] = &mut images;
        jump.iter_mut()
            .zip(&*other)
            .for_each(|(jump, other)| *jump -= other);
        self.kinks.extend(
            self.cones
                .iter()
                .filter(|&rows| norm(&jump[rows.clone()]) > JUMP)
                .cloned(),
        );
        self.projection.apply(&self.w, other)
    }

    /// Finds the cones' eigenvalues and blocks.
    fn decompose(&mut self, program: &Program) -> Result<()> {
        let (mut d, mut image) = (probe(self.w.len(), 3), self.values.clone());
        self.projection.differentiate(&self.w, &d, &mut image)?;
        for (cone, rows) in program.cones() {
            let (own, length) = (&d[rows.clone()], rows.len());
            self.values[rows.clone()].fill(inner(own, &image[rows.clone()]) / inner(own, own));
            if length <= MAX_ROWS[usize::from(cone == Cone::Semidefinite)] {
                self.blocks.push(Turned {
                    rows,
                    vectors: vec![0.0; length * length],
                });
            }
        }
        for k in 0..self
            .blocks
            .iter()
            .map(|block| block.rows.len())
            .max()
            .unwrap_or(0)
        {
            d.fill(0.0);
            self.blocks
                .iter()
                .filter_map(|block| block.rows.clone().nth(k))
                .for_each(|i| d[i] = 1.0);
            self.projection.differentiate(&self.w, &d, &mut image)?;
            for Turned { rows, vectors } in
                self.blocks.iter_mut().filter(|block| k < block.rows.len())
            {
                vectors[k * rows.len()..][..rows.len()].copy_from_slice(&image[rows.clone()]);
            }
        }
        for Turned { rows, vectors } in &mut self.blocks {
            vectors.clone_into(&mut d);
            Eigensolver::new(rows.len()).decompose(&d, &mut self.values[rows.clone()], vectors)?;
        }
        for value in self
            .values
            .iter_mut()
            .filter(|value| !(ROUNDING..1.0 - ROUNDING).contains(*value))
        {
            *value = value.round().clamp(0.0, 1.0);
        }
        Ok(())
    }

    /// out ← Dd.
    pub(super) fn apply(&mut self, d: &[f64], out: &mut [f64]) -> Result<()> {
        super::multiply(out, d, &self.values);
        self.projection.differentiate(&self.w, d, out)
    }
}
