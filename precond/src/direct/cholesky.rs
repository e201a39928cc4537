//! Cholesky factorisation, in its form without square roots.

use std::sync::Arc;

use krylos_core::{
    Cancellation, Complex64, Error, Inertia, Lanes, LinearOperator, Operator, Preconditioner,
    Properties, Result, Scalar, Scratch, Setup, SparseMatrix,
};
use krylos_factor::require_room;
use krylos_factor::supernodal::{Analysis, Elimination, Field, Ldl, Pivots, Triangle};

use super::inertia::Analysed;
use crate::hermitian;
use crate::inverse::Solve;
use crate::precision::{cast, narrowed};

const NAME: &str = "cholesky";

krylos_core::recipe! {
    /// `cholesky`: A = LLᴴ for a Hermitian positive definite matrix, in minimum degree order or by
    /// nested dissection, whichever fills less.
    #[derive(Clone, Copy, Debug)]
    pub struct Cholesky {}
}

#[typetag::serde(name = "cholesky")]
impl Preconditioner for Cholesky {
    fn gives_inertia(&self) -> bool {
        true
    }
}

impl<T: Scalar> Setup<T> for Cholesky {
    #[inline(never)]
    fn setup<'a>(&self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        let a = hermitian::require_nearly(operator, NAME, "lu")?;
        match T::IS_COMPLEX {
            true => narrowed(factor_complex(cast(&a)?, operator.cancellation())?, NAME),
            false => narrowed(factor_real(cast(&a)?, operator.cancellation())?, NAME),
        }
    }
}

#[inline(never)]
fn factor_real(
    a: SparseMatrix<f64>,
    cancellation: &Cancellation,
) -> Result<Operator<'static, f64>> {
    factor(a, None, cancellation)
}

#[inline(never)]
fn factor_complex(
    a: SparseMatrix<Complex64>,
    cancellation: &Cancellation,
) -> Result<Operator<'static, Complex64>> {
    factor(a, None, cancellation)
}

fn factor<W: Field>(
    a: SparseMatrix<W>,
    analysis: Option<Arc<Analysis>>,
    cancellation: &Cancellation,
) -> Result<Operator<'static, W>> {
    let (ldl, scratch) = (
        factor_lower(&a, analysis, NAME, cancellation)?,
        Scratch::default(),
    );
    let analysed = Analysed {
        pattern: a.clone(),
        analysis: ldl.analysis().clone(),
    };
    let inverse = Factor { a, ldl, scratch }.into_operator(NAME)?;
    Ok(inverse
        .with_side_data(Inertia { negative: 0 })
        .with_side_data(analysed))
}

/// Factors the matrix whose lower triangle is that of `a`. Errors call it `name`.
pub(super) fn factor_lower<W: Field>(
    a: &SparseMatrix<W>,
    analysis: Option<Arc<Analysis>>,
    name: &str,
    cancellation: &Cancellation,
) -> Result<Ldl<W>> {
    let (pointers, indices, values) = lower_triangle(a);
    let analysis = match analysis {
        Some(analysis) => analysis,
        None => {
            let lower = Triangle {
                pointers: &pointers,
                indices: &indices,
            };
            let elimination = Elimination::new(lower, 1.0, cancellation)?;
            require_room(name, elimination.entries() as usize, size_of::<W>())?;
            Arc::new(Analysis::new(lower, elimination))
        }
    };
    drop((pointers, indices));
    let mut ldl = Ldl::new(analysis, name)?;
    if let Some(row) = ldl.factor(&values, Pivots::Positive, cancellation)? {
        return Err(Error::numerical(format!(
            "{name} needs a positive definite matrix, but the pivot of row {} is not positive; \
             use pivoted-ldl or lu",
            row + 1
        )));
    }
    Ok(ldl)
}

/// By rows: the pointers, the columns and the values.
pub(super) fn lower_triangle<W: Field>(a: &SparseMatrix<W>) -> (Vec<usize>, Vec<u32>, Vec<W>) {
    let (mut pointers, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for i in 0..a.nrows() {
        let (columns, entries) = a.row(i);
        let length = columns.partition_point(|&j| j as usize <= i);
        indices.extend_from_slice(&columns[..length]);
        values.extend_from_slice(&entries[..length]);
        pointers.push(indices.len());
    }
    (pointers, indices, values)
}

struct Factor<W> {
    a: SparseMatrix<W>,
    ldl: Ldl<W>,
    scratch: Scratch<W>,
}

impl<W: Field> Solve<W> for Factor<W> {
    fn solve(&self, b: &[W], x: &mut [W]) -> Result<()> {
        x.copy_from_slice(b);
        self.ldl.solve(x, &mut self.scratch.take(b.len()));
        Ok(())
    }

    fn solve_adjoint(&self, b: &[W], x: &mut [W]) -> Result<()> {
        self.solve(b, x)
    }

    fn solve_lanes(&self, b: &[Lanes<W>], x: &mut [Lanes<W>]) -> Result<bool> {
        self.ldl.solve_lanes(
            b,
            x,
            self.scratch.take(b.as_flattened().len()).as_chunks_mut().0,
        );
        Ok(true)
    }

    fn refreshed(&self, operator: &Operator<W>) -> Result<Option<Operator<'static, W>>> {
        let a = Some(hermitian::require_nearly(operator, NAME, "lu")?)
            .filter(|a| a.has_pattern_of(&self.a));
        a.map(|a| {
            factor(
                a,
                Some(self.ldl.analysis().clone()),
                operator.cancellation(),
            )
        })
        .transpose()
    }

    fn order(&self) -> usize {
        self.a.nrows()
    }

    fn properties(&self) -> Properties {
        Properties::default().with_hermitian(true)
    }
}
