//! A Cholesky factor as dense panels of columns, and solves with it.

use krylos_core::{Properties, Result, Scalar, Scratch};

use crate::inverse::Solve;

const LANES: usize = 8;

/// Consecutive columns of L that have the same rows below their diagonal block.
pub(super) struct Panel {
    pub(super) first: usize,
    pub(super) width: usize,
    /// The rows below the diagonal block.
    pub(super) below: Vec<u32>,
    /// Where the panel's values start: all its rows, column by column.
    pub(super) start: usize,
}

impl Panel {
    fn height(&self) -> usize {
        self.width + self.below.len()
    }

    /// Each column from its diagonal entry down.
    #[inline(always)]
    fn columns<'v, T>(&self, values: &'v [T]) -> impl DoubleEndedIterator<Item = (usize, &'v [T])> {
        let columns =
            values[self.start..][..self.width * self.height()].chunks_exact(self.height());
        columns.enumerate().map(|(j, column)| (j, &column[j..]))
    }
}

/// M = LLᴴ, with rows and columns in `order`. A dense factor is a single panel.
pub(super) struct Panels<T> {
    order: Vec<u32>,
    panels: Vec<Panel>,
    /// The diagonal of L is stored inverted.
    values: Vec<T>,
    scratch: Scratch<T>,
}

impl<T: Scalar> Panels<T> {
    pub(super) fn new(order: Vec<u32>, panels: Vec<Panel>, mut values: Vec<T>) -> Self {
        for panel in &panels {
            for j in 0..panel.width {
                let diagonal = &mut values[panel.start + j * (panel.height() + 1)];
                *diagonal = T::from_real(diagonal.re().recip());
            }
        }
        Self {
            order,
            panels,
            values,
            scratch: Scratch::default(),
        }
    }

    /// x ← L⁻¹x.
    #[inline(always)]
    fn forward(&self, x: &mut [T], work: &mut [T]) {
        for panel in &self.panels {
            let (work, own) = (
                &mut work[..panel.height()],
                panel.first..panel.first + panel.width,
            );
            work[..panel.width].copy_from_slice(&x[own.clone()]);
            work[panel.width..].fill(T::ZERO);
            for (j, column) in panel.columns(&self.values) {
                let known = work[j].times(column[0].re());
                x[own.start + j] = known;
                for (work, &entry) in work[j + 1..].iter_mut().zip(&column[1..]) {
                    *work -= entry * known;
                }
            }
            for (&i, &update) in panel.below.iter().zip(&work[panel.width..]) {
                x[i as usize] += update;
            }
        }
    }

    /// x ← L⁻ᴴx.
    #[inline(always)]
    fn backward(&self, x: &mut [T], work: &mut [T]) {
        for panel in self.panels.iter().rev() {
            let work = &mut work[..panel.height()];
            for (&i, known) in panel.below.iter().zip(&mut work[panel.width..]) {
                *known = x[i as usize];
            }
            for (j, column) in panel.columns(&self.values).rev() {
                let x = &mut x[panel.first + j];
                *x = (*x - dot(&column[1..], &work[j + 1..])).times(column[0].re());
                work[j] = *x;
            }
        }
    }
}

/// ⟨x, y⟩ in independent lanes, which the compiler turns into SIMD. The first elements, which were
/// written last, go one at a time.
#[inline(always)]
fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    let ((x_rest, x_blocks), (y_rest, y_blocks)) =
        (x.as_rchunks::<LANES>(), y.as_rchunks::<LANES>());
    let mut lanes = [T::ZERO; LANES];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for k in 0..LANES {
            lanes[k] += x[k].conj() * y[k];
        }
    }
    let rest = x_rest.iter().zip(y_rest).rev().map(|(x, &y)| x.conj() * y);
    lanes.into_iter().chain(rest).sum()
}

impl<T: Scalar> Solve<T> for Panels<T> {
    fn solve(&self, b: &[T], x: &mut [T]) -> Result<()> {
        let mut solution = self.scratch.take(x.len());
        for (&i, element) in self.order.iter().zip(solution.iter_mut()) {
            *element = b[i as usize];
        }
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                self.forward(&mut solution, x);
                self.backward(&mut solution, x);
            },
        );
        for (&i, &element) in self.order.iter().zip(solution.iter()) {
            x[i as usize] = element;
        }
        Ok(())
    }

    fn solve_adjoint(&self, b: &[T], x: &mut [T]) -> Result<()> {
        self.solve(b, x)
    }

    fn order(&self) -> usize {
        self.order.len()
    }

    fn properties(&self) -> Properties {
        Properties::default().with_hermitian(true)
    }
}
