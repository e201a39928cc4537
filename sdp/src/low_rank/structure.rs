//! What the engine sees in a program before it copies any data: the rows of the factor, and the equations that it
//! can keep exactly.
//!
//! All blocks share one tall factor, since no datum couples two of them. The multiplier of a linear inequality is the
//! squared length of one more row, and that of an equality is the difference of two.

use std::ops::Range;

use krylos_dense::packed;
use krylos_program::sides::Side;
use krylos_program::{Program, TraceBounds};

pub(super) const NONE: u32 = u32::MAX;
/// The largest diagonal block that is kept exactly.
const MAX_FRAME: usize = 16;

pub(super) struct Structure {
    /// The rows of each semidefinite block.
    pub(super) blocks: Vec<Range<usize>>,
    /// For each row, the constraint whose multiplier is its squared length.
    pub(super) diagonals: Vec<Side>,
    /// For each row, the variable whose equation keeps it on a sphere, and its weight there.
    pub(super) spheres: Vec<(u32, f64)>,
    /// Sets of rows that equations keep orthonormal, once they are scaled.
    pub(super) frames: Vec<Vec<u32>>,
    /// Whether each variable's equation is kept exactly.
    pub(super) is_kept: Vec<bool>,
    /// The constraints that only bound a variable that is not kept, each with that and its coefficient. They make its
    /// equation an inequality.
    pub(super) bounds: Vec<(usize, usize, f64)>,
}

impl Structure {
    pub(super) fn of(program: &Program) -> Self {
        let (mut blocks, mut diagonals) = (Vec::new(), Vec::new());
        for (pattern, rows) in program.matrices() {
            blocks.push(diagonals.len()..diagonals.len() + pattern.order());
            let side = |j| Side::lower(program, rows.start + pattern.diagonal(j));
            diagonals.extend((0..pattern.order()).map(side));
        }
        let (trace, mut bounds) = (TraceBounds::of(program), Vec::new());
        for k in program.intervals() {
            if let Some((variable, value)) =
                program.singleton(k).filter(|_| trace.bound_on(k).is_none())
            {
                bounds.push((k, variable, value));
                continue;
            }
            let sides = [(1.0, program.lower[k]), (-1.0, program.upper[k])];
            let sides = sides.map(|(sign, bound)| Side {
                constraint: k,
                sign,
                bound,
            });
            diagonals.extend(sides.into_iter().filter(|side| side.bound.is_finite()));
        }
        let mut is_kept = vec![false; program.variables()];
        let spheres = diagonals
            .iter()
            .map(|side| match trace.bound_on(side.constraint) {
                Some((variable, weight)) => {
                    is_kept[variable] = true;
                    (variable as u32, weight)
                }
                None => (NONE, 0.0),
            });
        let mut structure = Self {
            blocks,
            spheres: spheres.collect(),
            diagonals,
            frames: Vec::new(),
            is_kept,
            bounds,
        };
        structure.find_frames(program);
        structure
    }

    /// Calls `visit` with each position on or below the diagonal that has data: its row and column, its constraint,
    /// and the factor from that's coefficients to entries of matrices.
    pub(super) fn for_each_position(
        &self,
        program: &Program,
        mut visit: impl FnMut([usize; 2], Side, f64),
    ) {
        for ((pattern, rows), own) in program.matrices().zip(&self.blocks) {
            for (k, (i, j)) in rows.zip(pattern.positions()) {
                let position = [own.start + i, own.start + j];
                visit(
                    position,
                    Side::lower(program, k),
                    packed::weight(i, j).recip(),
                );
            }
        }
        let first = self.blocks.last().map_or(0, |block| block.end);
        (first..self.diagonals.len())
            .for_each(|i| visit([i, i], self.diagonals[i], self.diagonals[i].sign));
    }

    /// The number of rows on the sphere of each variable.
    pub(super) fn sphere_sizes(&self) -> Vec<u32> {
        let mut sizes = vec![0; self.is_kept.len()];
        let members = self.spheres.iter().filter(|sphere| sphere.0 != NONE);
        members.for_each(|sphere| sizes[sphere.0 as usize] += 1);
        sizes
    }

    /// Finds the sets of rows of fixed length, between every two of which an equation says Yᵢⱼ = 0.
    fn find_frames(&mut self, program: &Program) {
        let sizes = self.sphere_sizes();
        let is_unit = |i: usize| sizes.get(self.spheres[i].0 as usize) == Some(&1);
        let mut counts = vec![0_u32; program.variables()];
        program
            .triplets()
            .for_each(|(_, variable, _)| counts[variable] += 1);
        let mut edges = Vec::new();
        self.for_each_position(program, |[i, j], side, _| {
            let is_alone = |&(variable, value): &(usize, f64)| {
                counts[variable] == 1 && program.q[variable] == 0.0 && value != 0.0
            };
            if i != j && is_unit(i) && is_unit(j) {
                let found = program.entries(side.constraint).find(is_alone);
                edges.extend(found.map(|(variable, _)| (j, i, variable)));
            }
        });
        let mut degrees = vec![0; self.spheres.len()];
        edges
            .iter()
            .for_each(|&(j, i, _)| (degrees[i], degrees[j]) = (degrees[i] + 1, degrees[j] + 1));
        let edge = |j: usize, i: usize| {
            let at = edges.binary_search_by_key(&(j, i), |edge| (edge.0, edge.1));
            at.ok().map(|at| edges[at].2)
        };
        for run in edges
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|run| run.len() < MAX_FRAME)
        {
            let rows = Vec::from_iter([run[0].0].into_iter().chain(run.iter().map(|edge| edge.1)));
            let pairs = packed::positions(rows.len()).filter(|(a, b)| a != b);
            let variables: Option<Vec<_>> = pairs.map(|(a, b)| edge(rows[b], rows[a])).collect();
            if let Some(variables) =
                variables.filter(|_| rows.iter().all(|&i| degrees[i] == run.len()))
            {
                variables
                    .into_iter()
                    .for_each(|variable| self.is_kept[variable] = true);
                self.frames
                    .push(rows.into_iter().map(|i| i as u32).collect());
            }
        }
    }

    /// Whether every equation is kept exactly, and bounds every row.
    pub(super) fn is_all_kept(&self) -> bool {
        self.is_kept.iter().all(|&is_kept| is_kept)
            && self.spheres.iter().all(|sphere| sphere.0 != NONE)
    }
}
