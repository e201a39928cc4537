//! Reading a solution in the blocks of a standard form.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result};

use super::block_matrix::BlockMatrix;
use super::cone::Cone;
use super::problem::Problem;
use crate::Solution;

/// What is needed of a [`Problem`] to give its Y and X.
#[derive(Clone, Debug)]
pub struct Shape {
    cones: Vec<Cone>,
    /// Each entry of Q in a linear or free block, after its listed row.
    constants: Vec<(usize, f64)>,
}

impl Shape {
    /// That of `problem`.
    pub fn of(problem: &Problem) -> Self {
        let cones = problem.cones().to_vec();
        let starts = Vec::from_iter(starts(&cones));
        let is_constant =
            |term: &&crate::Term| term.matrix == 0 && cones[term.block as usize].is_diagonal();
        let constants = problem.terms().iter().filter(is_constant);
        let constants =
            constants.map(|term| (starts[term.block as usize] + term.row as usize, term.value));
        Self {
            constants: constants.collect(),
            cones,
        }
    }

    /// Each block's cone, after its first listed row.
    pub fn blocks(&self) -> impl Iterator<Item = (usize, Cone)> {
        starts(&self.cones).zip(self.cones.iter().copied())
    }

    fn rows(&self) -> usize {
        self.cones.iter().map(|cone| cone.packed_length()).sum()
    }

    /// Refuses to go on if the dense Y and X cannot fit in memory, beside the vectors that they come from.
    pub fn require_room(&self) -> Result<()> {
        ensure_memory(
            (self.rows() as u64).saturating_mul(56),
            "the solution's dense blocks",
        )
    }

    /// X, packed.
    ///
    /// # Errors
    /// If the solution is not one of this problem, with its rows listed.
    pub fn slack(&self, solution: &Solution) -> Result<Vec<f64>> {
        if [solution.y.len(), solution.slack.len()] != [self.rows(); 2] {
            return Err(Error::shape(
                "the solution does not have the problem's variables and rows",
            ));
        }
        let mut slack = solution.slack.clone();
        // That of a ray is a direction already.
        let reach = f64::from(solution.certificate_error.is_none());
        (self.constants.iter()).for_each(|&(row, value)| slack[row] += reach * value);
        let matrices = self.blocks().filter(|block| !block.1.is_diagonal());
        for (block, (start, cone)) in matrices.enumerate() {
            let own = &mut slack[start..start + cone.packed_length()];
            solution.point.whole_slack(block, cone.order(), own);
        }
        Ok(slack)
    }

    /// Y and X.
    ///
    /// # Errors
    /// As for [`slack`](Self::slack).
    pub fn matrices(&self, solution: &Solution) -> Result<[BlockMatrix; 2]> {
        let x = BlockMatrix::from_packed(&self.cones, &self.slack(solution)?, 1.0);
        Ok([BlockMatrix::from_packed(&self.cones, &solution.y, -1.0), x])
    }
}

fn starts(cones: &[Cone]) -> impl Iterator<Item = usize> {
    (cones.iter()).scan(0, |end, cone| {
        Some(std::mem::replace(end, *end + cone.packed_length()))
    })
}
