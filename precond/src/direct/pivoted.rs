//! The factorisations that pivot: scaling and matching before, and a test of singularity after.

use std::sync::Arc;

use krylos_core::{
    Cancellation, Complex64, Error, Inertia, Lanes, LinearOperator, Operator, Preconditioner,
    Properties, Result, Scalar, Setup, Space, SparseMatrix,
};
use krylos_factor::Cost;
use krylos_factor::matching::Matching;
use krylos_factor::multifrontal::{self, Factors, Structure};
use krylos_factor::scaling::Scaling;
use krylos_factor::supernodal::Field;

use crate::hermitian::{self, has_both_signs};
use crate::inverse::Solve;
use crate::precision::{cast, narrowed};

/// The least entry of a diagonal that needs no matching, once rows and columns peak at 1.
const MIN_DIAGONAL: f64 = 0.02;

krylos_core::recipe! {
    /// `lu`: PAQ = LU for any nonsingular matrix, with threshold pivoting and a fill-reducing order.
    ///
    /// A matrix is refused if rounding its entries in double precision could make it singular.
    #[derive(Clone, Copy, Debug)]
    pub struct Lu {}
}

#[typetag::serde(name = "lu")]
impl Preconditioner for Lu {}

impl<T: Scalar> Setup<T> for Lu {
    fn setup<'a>(&self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        Kind::General.setup(operator)
    }
}

krylos_core::recipe! {
    /// `pivoted-ldl`: PAPᵀ = LDLᴴ for any nonsingular Hermitian matrix, where D has blocks of one or
    /// two rows. It takes half the time and memory of [`Lu`], and refuses what that refuses.
    #[derive(Clone, Copy, Debug)]
    pub struct PivotedLdl {}
}

#[typetag::serde(name = "pivoted-ldl")]
impl Preconditioner for PivotedLdl {
    fn gives_inertia(&self) -> bool {
        true
    }
}

impl<T: Scalar> Setup<T> for PivotedLdl {
    fn setup<'a>(&self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        Kind::Hermitian.setup(operator)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    General,
    Hermitian,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::General => "lu",
            Self::Hermitian => "pivoted-ldl",
        }
    }

    fn entries<T: Scalar>(self, operator: &Operator<T>) -> Result<SparseMatrix<T>> {
        let a = match self {
            Self::General => operator.require_entries(self.name())?,
            Self::Hermitian => hermitian::require(operator, self.name(), "lu")?,
        };
        match (0..a.nrows()).find(|&i| a.row(i).1.iter().all(|&value| value == T::ZERO)) {
            Some(row) => Err(self.singular(row, "is zero")),
            None => Ok(a),
        }
    }

    fn singular(self, row: usize, fault: &str) -> Error {
        Error::numerical(format!(
            "{} needs a nonsingular matrix, but row {} {fault}; use lsmr, or a Krylov method with \
             jacobi or multigrid",
            self.name(),
            row + 1
        ))
    }

    #[inline(never)]
    fn setup<'a, T: Scalar>(self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        let (a, cancellation) = (self.entries(operator)?, operator.cancellation());
        match T::IS_COMPLEX {
            true => narrowed(self.factor_complex(cast(&a)?, cancellation)?, self.name()),
            false => narrowed(self.factor_real(cast(&a)?, cancellation)?, self.name()),
        }
    }

    #[inline(never)]
    fn factor_real(
        self,
        a: SparseMatrix<f64>,
        cancellation: &Cancellation,
    ) -> Result<Operator<'static, f64>> {
        self.factor(a, None, cancellation)
    }

    #[inline(never)]
    fn factor_complex(
        self,
        a: SparseMatrix<Complex64>,
        cancellation: &Cancellation,
    ) -> Result<Operator<'static, Complex64>> {
        self.factor(a, None, cancellation)
    }

    fn factor<W: Field>(
        self,
        a: SparseMatrix<W>,
        structure: Option<Arc<Structure>>,
        cancellation: &Cancellation,
    ) -> Result<Operator<'static, W>> {
        let mut scaling = Scaling::equilibrating(a.nrows(), a.triplets());
        let structure = match structure {
            Some(structure) => structure,
            None => {
                let matched = self.matched(&a, &mut scaling, cancellation)?;
                Arc::new(Structure::new(
                    &a,
                    &matched,
                    self == Self::Hermitian,
                    cancellation,
                )?)
            }
        };
        self.shrink_dense_rows(&a, &mut scaling);
        let dependent = |row| self.singular(row, "depends on the others");
        let factors = multifrontal::factor(
            &structure,
            a.csr().data(),
            &scaling,
            self.name(),
            cancellation,
        )?;
        let factors = factors.map_err(dependent)?;
        match sensitivity(&a, &scaling, &factors) {
            (condition, _) if condition * W::EPSILON < 1.0 => {
                let negative = (self == Self::Hermitian).then(|| factors.negative_eigenvalues());
                let indefinite = match negative {
                    None => a.is_hermitian() && has_both_signs(&a.diagonal().unwrap_or_default()),
                    Some(negative) => (1..a.nrows()).contains(&negative),
                };
                let properties = Properties::default()
                    .with_hermitian(a.is_hermitian())
                    .with_indefinite(indefinite);
                let inverse = Factored {
                    kind: self,
                    a,
                    structure,
                    factors,
                    properties,
                }
                .into_operator(self.name())?;
                Ok(match negative {
                    Some(negative) => inverse.with_side_data(Inertia { negative }),
                    None => inverse,
                })
            }
            (_, row) => Err(dependent(row)),
        }
    }

    /// The row that is to stand on each column's diagonal. A matching brings a `scaling` of its own.
    fn matched<T: Scalar>(
        self,
        a: &SparseMatrix<T>,
        scaling: &mut Scaling,
        cancellation: &Cancellation,
    ) -> Result<Vec<u32>> {
        if self == Self::Hermitian || !needs_matching(a, scaling) {
            return Ok((0..a.nrows() as u32).collect());
        }
        let matching = Matching::of(a, cancellation)?;
        *scaling = matching.scaling;
        Ok(matching.rows)
    }

    /// A dense row comes last, and sums up entries on the way that would fail the other rows' pivots.
    fn shrink_dense_rows<W: Field>(self, a: &SparseMatrix<W>, scaling: &mut Scaling) {
        let dense = 10 * a.nrows().isqrt() + 16;
        for i in (0..a.nrows()).filter(|&i| a.row(i).0.len() > dense) {
            let shrink = (a.row(i).0.len() as f64).recip();
            scaling.rows[i] *= shrink;
            scaling.columns[i] *= if self == Self::Hermitian { shrink } else { 1.0 };
        }
    }
}

/// What factoring `a` would cost. It is analysed once, as for `lu` or for `pivoted-ldl`.
#[inline(never)]
pub fn factorization_cost<T: Scalar>(
    a: &SparseMatrix<T>,
    is_hermitian: bool,
    cancellation: &Cancellation,
) -> Result<Cost> {
    let analyse = || {
        let kind = if is_hermitian {
            Kind::Hermitian
        } else {
            Kind::General
        };
        let matched = kind.matched(
            a,
            &mut Scaling::equilibrating(a.nrows(), a.triplets()),
            cancellation,
        )?;
        Cost::of(a, &matched, cancellation)
    };
    a.analysis(analyse).map(|cost| *cost)
}

/// Whether the diagonal is weak. A matching would spoil a symmetric pattern, on which pivoting copes.
fn needs_matching<W: Scalar>(a: &SparseMatrix<W>, scaling: &Scaling) -> bool {
    let mut diagonal = a.diagonal().unwrap_or_default().into_iter().enumerate();
    diagonal.any(|(i, entry)| scaling.apply(i, i, entry).modulus() < MIN_DIAGONAL)
        && !a.has_pattern_of(a.adjoint())
}

/// How near A is to singular, and the row that is most to blame.
///
/// Inverse iteration gives near null vectors x and y, with yᴴAx = 1. To first order, changing each
/// entry by 1 / (|y|ᵀ|A||x|) of itself makes A singular, however it is scaled.
fn sensitivity<W: Field>(
    a: &SparseMatrix<W>,
    scaling: &Scaling,
    factors: &Factors<W>,
) -> (f64, usize) {
    let space = Space::serial();
    let [mut x, mut y, mut b] = [(); 3].map(|()| vec![W::ZERO; a.nrows()]);
    let unscale = |v: &mut [W], scales: &[f64]| {
        v.iter_mut()
            .zip(scales)
            .for_each(|(v, scale)| *v = v.times(scale.recip()))
    };
    space.randomize(1, &mut b);
    unscale(&mut b, &scaling.rows);
    factors.solve::<1>(false, b.as_chunks().0, x.as_chunks_mut().0);
    b.copy_from_slice(&x);
    unscale(&mut b, &scaling.columns);
    let shrink = W::from_real(space.norm(&b).recip());
    [&mut b, &mut x]
        .into_iter()
        .for_each(|v| space.scale(shrink, v));
    unscale(&mut b, &scaling.columns);
    factors.solve::<1>(true, b.as_chunks().0, y.as_chunks_mut().0);

    let weight = |i: usize| y[i].modulus() / scaling.rows[i];
    let worst = (0..y.len()).max_by(|&i, &j| weight(i).total_cmp(&weight(j)));
    (
        a.triplets()
            .map(|(i, j, value)| (y[i] * value * x[j]).modulus())
            .sum(),
        worst.unwrap_or(0),
    )
}

struct Factored<W> {
    kind: Kind,
    a: SparseMatrix<W>,
    structure: Arc<Structure>,
    factors: Factors<W>,
    properties: Properties,
}

impl<W: Field> Solve<W> for Factored<W> {
    fn solve(&self, b: &[W], x: &mut [W]) -> Result<()> {
        self.factors
            .solve::<1>(false, b.as_chunks().0, x.as_chunks_mut().0);
        Ok(())
    }

    fn solve_adjoint(&self, b: &[W], x: &mut [W]) -> Result<()> {
        self.factors
            .solve::<1>(true, b.as_chunks().0, x.as_chunks_mut().0);
        Ok(())
    }

    fn solve_lanes(&self, b: &[Lanes<W>], x: &mut [Lanes<W>]) -> Result<bool> {
        self.factors.solve(false, b, x);
        Ok(true)
    }

    fn refreshed(&self, operator: &Operator<W>) -> Result<Option<Operator<'static, W>>> {
        let a = Some(self.kind.entries(operator)?).filter(|a| a.has_pattern_of(&self.a));
        a.map(|a| {
            self.kind
                .factor(a, Some(self.structure.clone()), operator.cancellation())
        })
        .transpose()
    }

    fn order(&self) -> usize {
        self.a.nrows()
    }

    fn properties(&self) -> Properties {
        self.properties
    }
}
