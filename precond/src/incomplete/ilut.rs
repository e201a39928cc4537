//! Incomplete LU by size of entry, on a matched, scaled and reordered matrix.
//!
//! Rows are matched to columns so that the diagonal is large, the order is by minimum degree, and columns are
//! exchanged at a small pivot. One trial solve checks the factors.

use krylos_core::{
    Cancellation, Error, ErrorKind, LinearOperator, Operator, Preconditioner, Result, Scalar,
    Setup, Space, SparseMatrix,
};
use krylos_factor::matching::Matching;
use krylos_factor::ordering::{Pattern, invert};
use krylos_factor::scaling::Scaling;

use super::threshold::Elimination;
use crate::inverse::Solve;
use crate::triangular::Reordered;

/// The drop tolerances that are tried in turn when none is given.
const TOLERANCES: [f64; 3] = [1e-4, 1e-8, 1e-12];
/// Factors are unstable if a solve with them multiplies the residual by more than this.
const MAX_GROWTH: f64 = 1.0;
/// The least entry of a diagonal that needs no matching, once rows and columns peak at 1.
const MIN_DIAGONAL: f64 = 0.02;

krylos_core::recipe! {
    /// `ilut`: incomplete LU that keeps the large entries, for general and indefinite matrices.
    ///
    /// The matrix is scaled, a matching moves large entries onto the diagonal unless it has good ones,
    /// and a minimum degree order limits the fill. A small pivot is exchanged for a larger one in its
    /// row, and a zero one is replaced, so zero diagonals and singular matrices are no obstacle. M is
    /// not Hermitian in general.
    #[derive(Clone, Copy, Debug)]
    pub struct Ilut {
        /// Entries of the scaled matrix's factors are dropped below this. By default it is 1e-4, and
        /// is tightened if a trial solve shows that the factors are unstable.
        pub drop_tolerance: Option<f64> = None,
        /// The triangles hold at most this many times the entries of A. The default is 10.
        pub fill: f64 = 10.0,
    }
}

krylos_core::setters!(Ilut {
    drop_tolerance: f64,
    fill: f64
});

impl Ilut {
    fn validate(&self) -> Result<()> {
        let (drop_tolerance, fill) = (self.drop_tolerance.unwrap_or(0.0), self.fill);
        let fault = if !(0.0..1.0).contains(&drop_tolerance) {
            format!("drop_tolerance must be at least 0 and below 1, not {drop_tolerance}")
        } else if !(fill > 0.0 && fill.is_finite()) {
            format!("fill must be positive and finite, not {fill}")
        } else {
            return Ok(());
        };
        Err(Error::config(fault).at("ilut"))
    }
}

#[typetag::serde(name = "ilut")]
impl Preconditioner for Ilut {}

impl<T: Scalar> Setup<T> for Ilut {
    #[inline(never)]
    fn setup<'a>(&self, operator: &Operator<'a, T>) -> Result<Operator<'a, T>> {
        self.validate()?;
        let a = operator.require_entries("ilut")?;
        let budget = (self.fill * a.nnz() as f64) as usize;
        let given = self.drop_tolerance.as_slice();
        let tolerances = if given.is_empty() { &TOLERANCES } else { given };

        let mut best = None;
        for (&tolerance, matched) in attempts(&a, tolerances) {
            let factors =
                Preprocessed::new(&a, matched, operator.cancellation())?.factor(tolerance, budget);
            let residual = trial(&a, &factors)?;
            if best.as_ref().is_none_or(|&(least, _)| residual < least) {
                best = Some((residual, factors));
            }
            if residual <= MAX_GROWTH {
                break;
            }
        }
        let (_, factors) = best.expect("there is at least one attempt");
        factors?.into_operator("ilut")
    }
}

/// Each tolerance in turn, with and without a matching. A matching can spoil a diagonal that is
/// already good, as under strong convection, so such a diagonal is tried first.
fn attempts<'t, T: Scalar>(
    a: &SparseMatrix<T>,
    tolerances: &'t [f64],
) -> impl Iterator<Item = (&'t f64, bool)> + use<'t, T> {
    let scaling = Scaling::equilibrating(a.nrows(), a.triplets());
    let diagonal = a.diagonal().unwrap_or_default().into_iter().enumerate();
    let sizes = diagonal.map(|(i, entry)| scaling.apply(i, i, entry).modulus());
    let choices: &[bool] = match sizes.fold(1.0, f64::min) {
        0.0 => &[true],
        MIN_DIAGONAL.. => &[false, true],
        _ => &[true, false],
    };
    tolerances
        .iter()
        .flat_map(move |tolerance| choices.iter().map(move |&matched| (tolerance, matched)))
}

/// A matrix, with the scaling and the order in which to factor it.
struct Preprocessed<'m, T> {
    a: &'m SparseMatrix<T>,
    scaling: Scaling,
    rows: Vec<usize>,
    columns: Vec<u32>,
    cancellation: &'m Cancellation,
}

impl<'m, T: Scalar> Preprocessed<'m, T> {
    fn new(
        a: &'m SparseMatrix<T>,
        with_matching: bool,
        cancellation: &'m Cancellation,
    ) -> Result<Self> {
        let Matching {
            rows: matched,
            scaling,
        } = match with_matching {
            true => Matching::of(a, cancellation)?,
            false => Matching {
                rows: (0..a.nrows() as u32).collect(),
                scaling: Scaling::equilibrating(a.nrows(), a.triplets()),
            },
        };
        let pattern = Pattern::from_rows(matched.iter().map(|&i| a.row(i as usize).0));
        let columns = pattern.minimum_degree(cancellation)?;
        let rows = columns
            .iter()
            .map(|&j| matched[j as usize] as usize)
            .collect();
        Ok(Self {
            a,
            scaling,
            rows,
            columns,
            cancellation,
        })
    }

    fn factor(&self, tolerance: f64, budget: usize) -> Result<Reordered<T>> {
        let Self {
            a,
            scaling,
            rows,
            columns,
            cancellation,
        } = self;
        let place = invert(columns);
        let mut elimination = Elimination::new(a.nrows(), tolerance, budget);
        for &i in rows {
            cancellation.check()?;
            let (columns, values) = a.row(i);
            let entries = columns.iter().map(|&j| j as usize).zip(values);
            elimination
                .push_row(entries.map(|(j, &value)| (place[j], scaling.apply(i, j, value))))?;
        }
        let (factors, exchanged) = elimination.finish();
        let factors = factors.finite("ilut", |row| rows[row])?;

        let columns = exchanged.iter().map(|&j| columns[j as usize]);
        let columns = columns.map(|j| (j, scaling.columns[j as usize])).collect();
        let rows = rows.iter().map(|&i| (i as u32, scaling.rows[i])).collect();
        Ok(Reordered::new(factors, rows, columns))
    }
}

/// ‖b − AM⁻¹b‖ / ‖b‖ for a random b in the range of A. Factors that overflowed score infinity.
fn trial<T: Scalar>(a: &SparseMatrix<T>, factors: &Result<Reordered<T>>) -> Result<f64> {
    let factors = match factors {
        Ok(factors) => factors,
        Err(error) if error.kind() == ErrorKind::Numerical => return Ok(f64::INFINITY),
        Err(error) => return Err(error.clone()),
    };
    let space = Space::serial();
    let [mut x, mut b, mut image] = [(); 3].map(|()| vec![T::ZERO; a.nrows()]);
    space.randomize(1, &mut x);
    a.apply(&x, &mut b)?;
    factors.solve(&b, &mut x)?;
    a.apply(&x, &mut image)?;
    space.axpy(-T::ONE, &b, &mut image);
    let ratio = space.norm(&image) / space.norm(&b).max(f64::MIN_POSITIVE);
    Ok(if ratio.is_nan() { f64::INFINITY } else { ratio })
}
