//! The Newton system's data over all blocks, in the basis that makes W⊗W diagonal.

use krylos_core::Result;
use rayon::prelude::*;

use super::nesterov_todd::NesterovTodd;
use super::packed;
use crate::model::ConeData;
use crate::newton::{BlockVector, Goal, Iterate, Model};

enum Scaling {
    Semidefinite(Box<NesterovTodd>),
    /// The diagonal of W⊗W on a linear or free block, whose basis is the standard one.
    Diagonal(Vec<f64>),
}

pub(super) struct Eigenbasis<'a> {
    model: &'a Model,
    blocks: Vec<Scaling>,
}

impl<'a> Eigenbasis<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let blocks = model.cones().map(|cone| match cone.is_diagonal() {
            true => Scaling::Diagonal(vec![0.0; cone.order()]),
            false => Scaling::Semidefinite(Box::new(NesterovTodd::new(cone.order()))),
        });
        let blocks = blocks.collect();
        Self { model, blocks }
    }

    /// Moves to a new iterate, and gives the diagonal of W⊗W.
    pub(super) fn update(&mut self, iterate: &Iterate) -> Result<Vec<f64>> {
        let model = self.model;
        (model.par_blocks().zip(&mut self.blocks)).try_for_each(
            |((k, _), scaling)| match scaling {
                Scaling::Semidefinite(nt) => nt.update(&iterate.y_factor[k], &iterate.point.x[k]),
                Scaling::Diagonal(weights) => {
                    iterate.diagonal_scaling(model, k, weights);
                    Ok(())
                }
            },
        )?;
        let mut diagonal = Vec::with_capacity(packed::total_length(model));
        for scaling in &self.blocks {
            match scaling {
                Scaling::Diagonal(weights) => diagonal.extend(weights),
                Scaling::Semidefinite(nt) => {
                    for (j, lambda) in nt.lambda.iter().enumerate() {
                        diagonal.extend(nt.lambda[j..].iter().map(|other| lambda * other));
                    }
                }
            }
        }
        Ok(diagonal)
    }

    /// Lets `write` fill each block's part of a packed vector.
    fn fill(
        &mut self,
        out: &mut [f64],
        write: impl Fn(usize, &ConeData, &mut Scaling, &mut [f64]) + Sync,
    ) {
        let parts = packed::split_mut(out, self.model.cones());
        let blocks = self.model.par_blocks().zip(&mut self.blocks).zip(parts);
        blocks.for_each(|(((k, block), scaling), out)| write(k, block, scaling, out));
    }

    /// out ← Bz.
    pub(super) fn combine(&mut self, z: &[f64], out: &mut [f64]) {
        self.fill(out, |_, block, scaling, out| match scaling {
            Scaling::Semidefinite(nt) => {
                nt.rotate_in(out, &block.support, |s| block.add_combination(s, 1.0, z));
            }
            Scaling::Diagonal(_) => {
                out.fill(0.0);
                block.add_combination(out, 1.0, z);
            }
        });
    }

    /// out ← B't.
    pub(super) fn inner_products(&mut self, t: &[f64], out: &mut [f64]) {
        let parts = packed::split(t, self.model.cones());
        let blocks = self.model.par_blocks().zip(&mut self.blocks).zip(parts);
        let values = blocks.map(|(((_, block), scaling), t)| match scaling {
            Scaling::Semidefinite(nt) => nt.as_seen_by_constraints(t, block),
            Scaling::Diagonal(_) => t,
        });
        let values: Vec<&[f64]> = values.collect();
        out.fill(0.0);
        for (block, value) in self.model.blocks.iter().zip(values) {
            block.add_inner_products(out, 1.0, value);
        }
    }

    /// out ← R, the dual residual.
    pub(super) fn dual_residual(&mut self, iterate: &Iterate, out: &mut [f64]) {
        if iterate.is_dual_feasible {
            return out.fill(0.0);
        }
        self.fill(out, |k, block, scaling, out| {
            let copy = |to: &mut [f64]| to.copy_from_slice(&iterate.dual_residual[k]);
            match scaling {
                Scaling::Semidefinite(nt) => nt.rotate_in(out, &block.aggregate, copy),
                Scaling::Diagonal(_) => copy(out),
            }
        });
    }

    /// out ← the right-hand side of dY + W dX W.
    pub(super) fn complementarity(&mut self, iterate: &Iterate, goal: &Goal, out: &mut [f64]) {
        self.fill(out, |k, block, scaling, out| {
            match (scaling, goal.predictor) {
                (Scaling::Semidefinite(nt), None) => nt.predictor_rhs(out),
                (Scaling::Semidefinite(nt), Some(predictor)) => {
                    nt.corrector_rhs(out, goal.target, &predictor.x[k], block);
                }
                (Scaling::Diagonal(_), _) => {
                    let values = goal.diagonal_rhs(iterate, block.cone, k);
                    out.iter_mut()
                        .zip(values)
                        .for_each(|(out, value)| *out = value);
                }
            }
        });
    }

    /// out ← the matrices that `t` stands for.
    pub(super) fn unpack(&mut self, t: &[f64], out: &mut BlockVector) {
        let parts = packed::split(t, self.model.cones());
        let blocks = self.model.par_blocks().zip(&mut self.blocks).zip(parts);
        (blocks.zip(&mut out.0)).for_each(|(((_, scaling), t), out)| match scaling {
            Scaling::Semidefinite(nt) => nt.rotate_out(out, t),
            Scaling::Diagonal(_) => out.copy_from_slice(t),
        });
    }
}
