//! Errors and certificates, recomputed on the data as given: the only evidence for a status.

mod balance;
mod certificate;
mod rows;
mod sizes;

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use krylos_core::{Result, Space, prefault};
use krylos_dense::{self as dense, packed};
use krylos_sdp::Convention;

use crate::matrix::max_norm;
use crate::projection::Projection;
use crate::solvers::Point;
use crate::{Accuracy, Cone, Problem};

/// Up to this order a block is factored by the routine that does not allocate.
const SMALL_ORDER: usize = 64;

/// Measures points against a problem. After its first full check it allocates only for large blocks.
pub(crate) struct Checker {
    /// On all cones but the semidefinite ones, for which a point brings its own slack.
    projection: Projection,
    /// Ax, and then Ax − slack.
    image: Vec<f64>,
    shifted: Vec<f64>,
    px: Vec<f64>,
    /// A'y, and then Px + q + A'y.
    force: Vec<f64>,
    /// Scales of rows or of columns, and a dense block.
    scales: [Vec<f64>; 3],
    /// Room for the search for forced zeros.
    pub(crate) signs: Vec<[bool; 2]>,
}

impl Checker {
    pub(crate) fn new(problem: &Problem) -> Result<Self> {
        let (n, m) = (problem.variables(), problem.rows());
        Ok(Self {
            projection: Projection::new(
                problem
                    .cones()
                    .filter(|block| block.0 != Cone::Semidefinite),
            )?,
            image: prefault(vec![0.0; m]),
            shifted: vec![0.0; m],
            px: vec![0.0; n],
            force: vec![0.0; n],
            scales: Default::default(),
            signs: Vec::new(),
        })
    }

    /// The point's errors, after its y has been put where s(y) is finite, and its slack in the set.
    pub(crate) fn measure(&mut self, problem: &Problem, point: &mut Point) -> Result<Accuracy> {
        let space = Space::serial();
        problem.a.apply(&point.x, &mut self.image)?;
        self.nearest_slack(problem, 1.0, &mut point.slack)?;
        let (image_size, support) = (max_norm(&self.image), self.support(problem, &mut point.y)?);
        space.axpy(-1.0, &point.slack, &mut self.image);

        problem.p.apply(&point.x, &mut self.px)?;
        problem.a.apply_transposed(&point.y, &mut self.force)?;
        let force_size = max_norm(&self.px)
            .max(max_norm(&problem.q))
            .max(max_norm(&self.force));
        space.update(
            [&mut self.force],
            [&self.px, &problem.q],
            |[force], [px, q]| *force += px + q,
        );
        let (energy, cost) = (
            space.dot(&point.x, &self.px),
            space.dot(&problem.q, &point.x),
        );

        if problem.convention.is_some() {
            let bounds = problem.lower.iter().filter(|bound| bound.is_finite());
            let dinf = space.norm(&self.image)
                / (1.0 + bounds.fold(0.0, |sum, bound| sum + bound * bound).sqrt());
            let pinf = space.norm(&self.force) / (1.0 + space.norm(&problem.q));
            return Ok(problem.accuracy([cost, -support], [dinf, pinf]));
        }
        let mut accuracy = problem.accuracy(
            [
                0.5 * energy + cost + problem.constant,
                problem.constant - 0.5 * energy - support,
            ],
            [
                max_norm(&self.image) / (1.0 + image_size),
                max_norm(&self.force) / (1.0 + force_size),
            ],
        );
        accuracy.gap = (energy + cost + support).abs() / (1.0 + max_norm(&[energy, cost, support]));
        Ok(accuracy)
    }

    /// Sets `slack` to the point of the set that is nearest to `image`, except on semidefinite blocks.
    /// With a `reach` of 0 the set is that of its unbounded directions.
    fn nearest_slack(&mut self, problem: &Problem, reach: f64, slack: &mut [f64]) -> Result<()> {
        let scaled = |bound: f64| {
            if bound.is_finite() {
                reach * bound
            } else {
                bound
            }
        };
        for i in problem.bounded_rows() {
            slack[i] = self.image[i]
                .max(scaled(problem.lower[i]))
                .min(scaled(problem.upper[i]));
        }
        projected_rows(problem)
            .for_each(|i| self.shifted[i] = self.image[i] - reach * problem.lower[i]);
        self.projection.apply(&self.shifted, slack)?;
        projected_rows(problem).for_each(|i| slack[i] += reach * problem.lower[i]);
        Ok(())
    }

    /// Moves `y` to where the set's support function is finite, except on semidefinite blocks, and
    /// gives that function's value.
    fn support(&mut self, problem: &Problem, y: &mut [f64]) -> Result<f64> {
        self.projection.apply(y, &mut self.shifted)?;
        projected_rows(problem).for_each(|i| y[i] -= self.shifted[i]);
        let on_cone = |(_, rows): (Cone, Range<usize>)| {
            dense::simd::inner(&problem.lower[rows.clone()], &y[rows])
        };
        let mut sum: f64 = problem.cones().map(on_cone).sum();
        for i in problem.bounded_rows() {
            match if y[i] > 0.0 {
                problem.upper[i]
            } else {
                problem.lower[i]
            } {
                bound if bound.is_finite() => sum += bound * y[i],
                _ => y[i] = 0.0,
            }
        }
        Ok(sum)
    }

    /// Whether `matrix`, given by its packed elements, is semidefinite on each such block, to a share
    /// `tol` of its diagonal, and to the `rounding` of the block's rows.
    fn is_semidefinite(
        &mut self,
        problem: &Problem,
        tol: f64,
        matrix: impl Fn(usize) -> f64,
        rounding: &dyn Fn(Range<usize>) -> f64,
    ) -> bool {
        let mut blocks = problem
            .cones()
            .filter(|block| block.0 == Cone::Semidefinite);
        blocks.all(|(_, rows)| {
            let (n, rounding) = (packed::order(rows.len()), rounding(rows.clone()));
            let entry = |i: usize, j: usize| matrix(rows.start + packed::index(n, i, j));
            let diagonal = |j: usize| entry(j, j) + rounding;
            let largest = (0..n).fold(0.0, |most, j| diagonal(j).abs().max(most));
            let shift = (tol.max(4.0 * n as f64 * f64::EPSILON) * largest).max(1e-300);

            // The last indices are often coupled to no other, and need no factorisation.
            let is_alone = |&i: &usize| (0..i).all(|j| entry(i, j) == 0.0);
            let coupled = n - (0..n).rev().take_while(is_alone).count();
            let full = &mut self.scales[0];
            let room = coupled.max(n.min(SMALL_ORDER)).pow(2);
            if full.capacity() < room {
                *full = prefault(Vec::with_capacity(room));
            }
            full.resize(coupled * coupled, 0.0);
            for j in 0..coupled {
                let column = &mut full[j * coupled + j..(j + 1) * coupled];
                let first = rows.start + packed::index(n, j, j);
                (first..)
                    .zip(&mut *column)
                    .for_each(|(i, out)| *out = FRAC_1_SQRT_2 * matrix(i));
                column[0] = diagonal(j) + shift;
            }
            (coupled..n).all(|j| (diagonal(j) + shift).sqrt().is_normal())
                && match coupled <= SMALL_ORDER {
                    true => dense::small_cholesky(full),
                    false => dense::cholesky(full),
                }
        })
    }

    /// Whether the slack and the multiplier lie in their semidefinite cones.
    pub(crate) fn is_inside_cones(&mut self, problem: &Problem, point: &Point, tol: f64) -> bool {
        // Adding the vertex to the slack has rounded it to the vertex's last digit.
        let rounding = |rows| 2.0 * f64::EPSILON * dense::simd::norm(&problem.lower[rows]);
        let slack = |i: usize| point.slack[i] - problem.lower[i];
        self.is_semidefinite(problem, 0.01 * tol, slack, &rounding)
            && self.is_semidefinite(problem, 0.01 * tol, |i| -point.y[i], &|_| 0.0)
    }
}

/// The rows of the cones that the checker projects on.
fn projected_rows<'p>(problem: &'p Problem) -> impl Iterator<Item = usize> + 'p {
    problem
        .cones()
        .filter(|block| block.0 != Cone::Semidefinite)
        .flat_map(|block| block.1)
}

impl Problem<'_> {
    /// The primal and the dual objective and infeasibility of the minimisation, in the file's own words.
    pub(crate) fn accuracy(&self, [primal, dual]: [f64; 2], [pinf, dinf]: [f64; 2]) -> Accuracy {
        match self.convention {
            Some(convention) => {
                Accuracy::new(0.0 - dual, 0.0 - primal, dinf, pinf).in_convention(convention)
            }
            None if self.is_negated => Accuracy::new(0.0 - primal, 0.0 - dual, pinf, dinf),
            None => Accuracy::new(primal, dual, pinf, dinf),
        }
    }
}

/// Whether the file's own words call our primal problem the dual.
pub(crate) fn swaps_sides(problem: &Problem) -> bool {
    problem.convention == Some(Convention::Sedumi)
}
