//! The multigrid cycle. Its adjoint is the same cycle on the adjoint of every matrix.
//!
//! Each level sweeps forward, corrects from the next level, and sweeps backward. A level under a quarter the size of
//! the one above is visited twice. A matrix with nothing to coarsen gets the sweeps alone.

use std::ops::Range;

use krylos_core::{LANES, LinearOperator, Operator, Properties, Result, Scalar, Scratch, Space};

use super::packed::Packed;
use super::smoother::Smoother;
use super::spread::Spread;
use super::transfer::Transfer;
use crate::dense;

/// What a cycle is applied as.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Plain,
    Adjoint,
    /// Plain, on interleaved vectors.
    Lanes,
}

impl Mode {
    /// The elements that a vector has for each row.
    pub(super) fn width(self) -> usize {
        if self == Self::Lanes { LANES } else { 1 }
    }

    pub(super) fn apply<T: Scalar>(
        self,
        operator: &Operator<T>,
        x: &[T],
        y: &mut [T],
    ) -> Result<()> {
        if self == Self::Adjoint {
            operator.apply_adjoint(x, y)
        } else {
            operator.apply(x, y)
        }
    }

    fn transfer<T: Scalar>(
        self,
        matrix: &Spread<T>,
        adjoint: bool,
        x: &[T],
        y: &mut [T],
    ) -> Result<()> {
        let inner = if adjoint {
            matrix.inner.adjoint()
        } else {
            &matrix.inner
        };
        match self {
            Self::Lanes => inner
                .apply_lanes(x.as_chunks().0, y.as_chunks_mut().0)
                .map(drop),
            _ => matrix.apply(adjoint, x, y),
        }
    }
}

/// A level that is smoothed.
pub(super) struct Stage<T> {
    smoother: Smoother<T>,
    transfer: Option<Transfer<T>>,
    /// The transfer again, if there is a quicker form of it.
    packed: Option<Packed>,
    /// Whether two cycles on the next level make up one correction.
    visits_twice: bool,
    fine: Scratch<T>,
    coarse: Scratch<T>,
}

impl<T: Scalar> Stage<T> {
    pub(super) fn new(
        smoother: Smoother<T>,
        transfer: Option<Transfer<T>>,
        packed: Option<Packed>,
        visits_twice: bool,
    ) -> Self {
        Self {
            smoother,
            transfer,
            packed,
            visits_twice,
            fine: Scratch::default(),
            coarse: Scratch::default(),
        }
    }
}

/// What solves the level after the last stage.
pub(super) enum Bottom<T> {
    /// There is no such level.
    None,
    Dense(Vec<T>, Properties),
    Solver(Operator<'static, T>),
    /// A cycle that each rank runs on the whole level, of which it holds the rows `own`.
    Gathered {
        own: Range<usize>,
        order: usize,
        space: Space,
        cycle: Box<Cycle<T>>,
    },
}

pub(super) struct Cycle<T> {
    stages: Vec<Stage<T>>,
    bottom: Bottom<T>,
    sweeps: usize,
    pub(super) properties: Properties,
    scratch: Scratch<T>,
}

impl<T: Scalar> Cycle<T> {
    pub(super) fn new(
        stages: Vec<Stage<T>>,
        bottom: Bottom<T>,
        sweeps: usize,
        hermitian: bool,
    ) -> Self {
        let last = match &bottom {
            Bottom::None => None,
            Bottom::Dense(_, properties) => Some(*properties),
            Bottom::Solver(inverse) => Some(inverse.properties()),
            Bottom::Gathered { cycle, .. } => Some(cycle.properties),
        };
        let parts: Vec<_> = stages
            .iter()
            .filter_map(|stage| stage.smoother.properties())
            .chain(last)
            .collect();
        let hermitian = hermitian && parts.iter().all(|part| part.hermitian);
        let properties = Properties::default()
            .with_hermitian(hermitian)
            .with_indefinite(hermitian && parts.iter().any(|part| part.indefinite))
            .with_varying(parts.iter().any(|part| part.varying));
        Self {
            stages,
            bottom,
            sweeps,
            properties,
            scratch: Scratch::default(),
        }
    }

    pub(super) fn transfer(&self, depth: usize) -> Option<&Transfer<T>> {
        self.stages.get(depth)?.transfer.as_ref()
    }

    /// Whether every part has a kernel for [`Mode::Lanes`].
    pub(super) fn takes_lanes(&self) -> bool {
        let is_plain = |stage: &Stage<T>| matches!(stage.smoother, Smoother::Sweeps(_, None, _));
        !T::IS_COMPLEX
            && self.stages.iter().all(is_plain)
            && matches!(self.bottom, Bottom::None | Bottom::Dense(..))
    }

    /// One cycle from zero on the level at `depth`.
    pub(super) fn apply(&self, depth: usize, mode: Mode, b: &[T], x: &mut [T]) -> Result<()> {
        let Some(stage) = self.stages.get(depth) else {
            return self.solve_bottom(mode, b, x);
        };
        let (space, smoother) = (Space::serial(), &stage.smoother);
        let mut r = stage.fine.take(b.len());
        smoother.before(mode, b, x, &mut r)?;
        for _ in 1..self.sweeps {
            let (mut step, mut next) = (stage.fine.take(b.len()), stage.fine.take(b.len()));
            smoother.before(mode, &r, &mut step, &mut next)?;
            space.axpy(T::ONE, &step, x);
            space.copy(&next, &mut r);
        }

        match &stage.transfer {
            Some(transfer) => self.correct(depth, transfer, mode, &mut r)?,
            None => space.zero(&mut r),
        }
        space.update([x, &mut r], [b], |[x, r], [b]| {
            *x += std::mem::replace(r, b)
        });

        smoother.after(mode, &mut r, x)?;
        for _ in 1..self.sweeps {
            space.copy(b, &mut r);
            smoother.after(mode, &mut r, x)?;
        }
        Ok(())
    }

    /// Replaces the residual `r` at `depth` by the correction that the next level gives for it.
    fn correct(
        &self,
        depth: usize,
        Transfer { p, q, .. }: &Transfer<T>,
        mode: Mode,
        r: &mut [T],
    ) -> Result<()> {
        let (stage, (p, q)) = (
            &self.stages[depth],
            if mode == Mode::Adjoint {
                (q, p)
            } else {
                (p, q)
            },
        );
        let vector = || stage.coarse.take(p.inner.ncols() * mode.width());
        let (mut b, mut x) = (vector(), vector());
        let transfer = |matrix, adjoint, x: &[T], y: &mut [T]| {
            let Some(packed) = &stage.packed else {
                return mode.transfer(matrix, adjoint, x, y);
            };
            packed.apply(mode, adjoint, x, y);
            Ok(())
        };
        transfer(q, true, r, &mut b)?;
        self.apply(depth + 1, mode, &b, &mut x)?;
        if let Some(next) = self.stages.get(depth + 1).filter(|_| stage.visits_twice) {
            let mut step = vector();
            next.smoother.subtract(mode, &x, &mut b)?;
            self.apply(depth + 1, mode, &b, &mut step)?;
            Space::serial().axpy(T::ONE, &step, &mut x);
        }
        transfer(p, false, &x, r)
    }

    fn solve_bottom(&self, mode: Mode, b: &[T], x: &mut [T]) -> Result<()> {
        match (&self.bottom, mode) {
            (Bottom::None, _) => {}
            (Bottom::Dense(inverse, _), Mode::Plain) => dense::multiply(inverse, b, x),
            (Bottom::Dense(inverse, _), Mode::Adjoint) => dense::multiply_adjoint(inverse, b, x),
            (Bottom::Dense(inverse, _), Mode::Lanes) => {
                dense::multiply_lanes(inverse, b.as_chunks().0, x.as_chunks_mut().0)
            }
            (Bottom::Solver(inverse), _) => mode.apply(inverse, b, x)?,
            (
                Bottom::Gathered {
                    own,
                    order,
                    space,
                    cycle,
                },
                _,
            ) => {
                let (mut whole, mut solution) =
                    (self.scratch.take(*order), self.scratch.take(*order));
                whole.fill(T::ZERO);
                whole[own.clone()].copy_from_slice(b);
                space.sum(&mut whole);
                cycle.apply(0, mode, &whole, &mut solution)?;
                x.copy_from_slice(&solution[own.clone()]);
            }
        }
        Ok(())
    }
}
