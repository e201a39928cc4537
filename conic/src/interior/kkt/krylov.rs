//! The KKT system by a Krylov method, for programs whose factor fills in.
//!
//! Along the path the [terms](super::blocks) of S spread over many orders, and at its end about a basis of them carries S. So the
//! preconditioner factors the heavy terms, and keeps only the diagonal of the light ones. The line between them moves so that
//! factoring and iterating take about the same work.

use std::sync::{Mutex, PoisonError};

use krylos_core::{
    Cancellation, Error, FnOperator, LinearOperator, Method, Named, Norm, Operator, Result, Solver,
    Space,
};
use krylos_factor::supernodal::{Elimination, Heuristic};
use krylos_program::cost::OPERATION;

use super::blocks::{Blocks, diagonal_side};
use super::factor::{Factorization, work_of};
use super::{KktFactor, KktMatrix};

/// A term is light if it has less than a share of each diagonal entry of S. That share changes by this factor at a time, and is
/// zero below the second number.
const STEP: f64 = 3.0;
const LEAST_SHARE: f64 = 1e-12;
/// It changes if one kind of work has taken this many times the other.
const IMBALANCE: f64 = 2.0;
/// Ordering and analysing take about so many operations for each entry.
const ANALYSIS: f64 = 400.0;
/// The accuracy of a solve for which none is asked.
const USUAL_RTOL: f64 = 1e-3;
/// A solve gets at least so many iterations before the preconditioner is made stronger, and the second number once that is exact.
const MIN_ITERATIONS: f64 = 200.0;
const REFINEMENTS: f64 = 10.0;

pub(super) struct Iterative {
    method: Named<dyn Method>,
    blocks: Blocks,
    share: f64,
    preconditioner: Option<(Factorization, usize)>,
    /// An order of the whole matrix, which takes over once iterating is no quicker, and its factor from then on.
    whole: Option<Elimination>,
    direct: Option<Factorization>,
    /// The work of the preconditioner, and that of the iterations with it so far.
    spent: [f64; 2],
    allowed: Option<[f64; 2]>,
    cancellation: Cancellation,
}

impl Iterative {
    /// The [work](krylos_program::cost) of a product with S, and of the vectors of an iteration.
    pub(super) fn product_work(matrix: &KktMatrix) -> f64 {
        OPERATION * (2 * matrix.lower.values.len() + 2 * matrix.order()) as f64
    }

    pub(super) fn new(
        matrix: &KktMatrix,
        method: Named<dyn Method>,
        whole: Option<Elimination>,
    ) -> Result<Self> {
        let gone = diagonal_side(matrix).ok_or_else(|| {
            Error::unsupported("the KKT solver `krylov` cannot take this program's second-order, exponential or power cones; leave `kkt` out")
        })?;
        Ok(Self {
            method,
            blocks: Blocks::new(matrix, gone)?,
            share: 1.0,
            preconditioner: None,
            whole,
            direct: None,
            spent: [0.0; 2],
            allowed: None,
            cancellation: Cancellation::default(),
        })
    }

    /// Factors with the share that is `wanted` or, where that would take more than `allowed_work`, with a larger one.
    fn precondition(&mut self, mut wanted: f64, allowed_work: f64) -> Result<()> {
        (self.preconditioner, self.spent[0]) = (None, 0.0);
        let (matrix, elimination) = loop {
            let matrix = self
                .blocks
                .sparsified(wanted * f64::from(wanted > LEAST_SHARE));
            let order = Heuristic::Degree.order(matrix.lower.triangle(), &self.cancellation)?;
            let elimination = Elimination::in_order(matrix.lower.triangle(), &order);
            let analysis = ANALYSIS * OPERATION * matrix.lower.values.len() as f64;
            self.spent[0] = analysis + work_of(&elimination);
            if work_of(&elimination) <= allowed_work.max(analysis) || wanted >= 1.0 {
                break (matrix, elimination);
            }
            wanted *= STEP.sqrt();
        };
        let mut factor = Factorization::once(&matrix, elimination)?;
        factor.factor(&matrix, &self.cancellation)?;
        (self.preconditioner, self.share) = (Some((factor, matrix.order())), wanted);
        Ok(())
    }

    fn iteration_work(&self) -> f64 {
        let solve = self
            .preconditioner
            .as_ref()
            .map_or(0.0, |own| own.0.work()[1]);
        solve
            + OPERATION
                * (2 * self.blocks.terms.values.len() + 3 * self.blocks.weights.len()) as f64
    }

    /// Improves x in Sx = b, and says whether it has converged.
    fn iterate(&mut self, b: &[f64], x: &mut [f64]) -> Result<bool> {
        let (work, order, blocks) = (self.iteration_work(), b.len(), &self.blocks);
        let Some((factor, size)) = &mut self.preconditioner else {
            return Ok(false);
        };
        let (room, factor) = (
            Mutex::new(vec![0.0; blocks.weights.len()]),
            Mutex::new((factor, vec![0.0; *size])),
        );
        let schur = FnOperator::fallible(order, order, |x: &[f64], y: &mut [f64]| {
            blocks.apply(
                x,
                y,
                &mut room.lock().unwrap_or_else(PoisonError::into_inner),
            )
        });
        let inverse = FnOperator::fallible(order, order, |r: &[f64], u: &mut [f64]| {
            let (factor, whole) = &mut *factor.lock().unwrap_or_else(PoisonError::into_inner);
            whole[..order].copy_from_slice(r);
            whole[order..].fill(0.0);
            factor
                .solve(whole)
                .map(|()| u.copy_from_slice(&whole[..order]))
        });
        let (rtol, atol) = match self.allowed {
            Some(allowed) => (1e-14, 0.7 * allowed[usize::from(blocks.sign < 0.0)]),
            None => (USUAL_RTOL, 0.0),
        };
        let builder = Solver::builder(self.method.clone())
            .preconditioner_operator(Operator::new(inverse.hermitian())?);
        let most = if self.share > LEAST_SHARE {
            MIN_ITERATIONS.max(self.spent[0] / work)
        } else {
            REFINEMENTS
        };
        let builder = builder
            .norm(Norm::Residual)
            .rtol(rtol)
            .atol(atol)
            .max_iterations(most as usize);
        let schur = Operator::new(schur.hermitian())?.with_cancellation(&self.cancellation);
        let report = builder.setup(schur)?.solve(b, x)?;
        self.cancellation.check()?;
        self.spent[1] += report.iterations as f64 * work;
        Ok(report.iterations < most as usize)
    }
}

impl KktFactor for Iterative {
    fn factor(&mut self, matrix: &KktMatrix, cancellation: &Cancellation) -> Result<()> {
        let [factoring, iterating] = self.spent;
        if let Some(whole) = self
            .whole
            .take_if(|whole| factoring + iterating > work_of(whole))
        {
            self.preconditioner = None;
            self.direct = Some(Factorization::new(matrix, whole)?);
        }
        if let Some(direct) = &mut self.direct {
            return direct.factor(matrix, cancellation);
        }
        let wanted = match iterating / factoring {
            ratio if ratio > IMBALANCE => self.share / STEP,
            ratio if IMBALANCE * ratio < 1.0 => (STEP.sqrt() * self.share).min(1.0),
            _ => self.share,
        };
        self.cancellation = cancellation.clone();
        self.blocks.fill(matrix)?;
        self.spent[1] = 0.0;
        self.precondition(wanted, factoring + iterating)
    }

    fn iterates(&self) -> bool {
        self.direct.is_none()
    }

    fn expect(&mut self, allowed: Option<[f64; 2]>) {
        self.allowed = allowed;
    }

    fn solve(&mut self, x: &mut [f64]) -> Result<()> {
        if let Some(direct) = &mut self.direct {
            return direct.solve(x);
        }
        let (gone, kept, sign) = (
            self.blocks.gone.clone(),
            self.blocks.kept.clone(),
            self.blocks.sign,
        );
        let mut weighted = Vec::from_iter(
            x[gone.clone()]
                .iter()
                .zip(&self.blocks.weights)
                .map(|(r, weight)| r * weight),
        );
        let mut b = vec![0.0; kept.len()];
        self.blocks.products[1].apply(&weighted, &mut b)?;
        Space::serial().axpy(sign, &x[kept.clone()], &mut b);
        x[kept.clone()].fill(0.0);
        let mut growth = 1.0;
        while !self.iterate(&b, &mut x[kept.clone()])? && self.share > LEAST_SHARE {
            self.spent[1] += self.spent[0];
            self.precondition(self.share / (growth * STEP), growth * self.spent[1])?;
            growth *= STEP;
        }
        self.blocks.products[0].apply(&x[kept], &mut weighted)?;
        let pairs = x[gone]
            .iter_mut()
            .zip(weighted.iter().zip(&self.blocks.weights));
        pairs.for_each(|(x, (image, weight))| *x = sign * weight * (image - *x));
        Ok(())
    }

    fn work(&self) -> [f64; 2] {
        // A solve is as dear as a factorisation, so there are no further correctors.
        let own = self.whole.as_ref().map_or(self.spent[0], work_of);
        (self.direct.as_ref()).map_or([own; 2], Factorization::work)
    }
}
