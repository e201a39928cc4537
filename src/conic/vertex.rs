//! A basic solution of a linear program: by crossover from an engine's point, or by simplex steps from an earlier basis.
//!
//! Crossover works on the presolved program if the engine did. Postsolve carries that basis back, and it is factored and
//! checked on the program as given.

use krylos_core::{Error, ErrorKind, Result};
use krylos_program::rows::Problem;
use krylos_program::{BasisStatus, Program, Status, Tracker};
use krylos_simplex::{End, Limits, Simplex};

const NAME: &str = "simplex";
/// The passes over the matrix that steps from an earlier basis may cost without halving their violations. A quick
/// interior-point solve costs about as much.
const WARM_PASSES: f64 = 2000.0;

/// Refuses a program that has no vertex to give.
pub(super) fn require_linear(problem: &Problem) -> Result<()> {
    let has = match problem.program().stored() {
        _ if problem.is_linear() => return Ok(()),
        Some(_) if problem.cones().next().is_some() => "a cone or a quadratic constraint",
        Some(_) => "a quadratic objective",
        None => "an operator in place of a matrix, or is spread over ranks",
    };
    Err(Error::unsupported(format_args!(
        "a vertex needs a linear program, but this one has {has}"
    )))
}

/// What the next solve can start from.
#[derive(Default)]
pub(super) enum Earlier {
    #[default]
    Nothing,
    Basis(Vec<BasisStatus>),
    /// A basis with its factors.
    Factored(Box<Simplex>),
}

impl Earlier {
    /// Takes note of new values in A, and of another shape if `is_reshaped`.
    pub(super) fn change_matrix(&mut self, is_reshaped: bool) {
        match self {
            _ if is_reshaped => *self = Self::Nothing,
            Self::Factored(simplex) => *self = Self::Basis(simplex.basis()),
            _ => {}
        }
    }

    /// Takes simplex steps from it. Says whether they have decided the program.
    pub(super) fn resume(&mut self, program: &Program, tracker: &mut Tracker) -> Result<bool> {
        let mut simplex = match std::mem::take(self) {
            Self::Nothing => return Ok(false),
            Self::Basis(basis) => with_basis(program, &basis, tracker)?,
            Self::Factored(mut simplex) => {
                simplex.update(program, tracker.cancellation());
                simplex
            }
        };
        tracker.set_solver(NAME);
        tracker.note("the simplex method starts from the earlier basis");
        let is_decided = finish(&mut simplex, WARM_PASSES, tracker);
        match is_decided {
            Ok(true) => *self = Self::Factored(simplex),
            Ok(false) => tracker.note("that basis is far from optimal; starting afresh"),
            Err(_) => *self = Self::Basis(simplex.basis()),
        }
        is_decided
    }

    /// Goes from the tracker's best point to a vertex. If that fails, the point stays, with a warning.
    pub(super) fn cross_over(&mut self, program: &Program, tracker: &mut Tracker) -> Result<()> {
        if tracker.best().is_none()
            || tracker.refutes_x().is_some()
            || !matches!(tracker.status(), None | Some(Status::Optimal))
        {
            return Ok(());
        }
        tracker.note("crossover goes from this point to a vertex");
        let cause = match cross_over(program, tracker) {
            Ok(Some(simplex)) => {
                *self = Self::Factored(simplex);
                return Ok(());
            }
            Ok(None) if !tracker.has_outcome() => return Ok(()),
            Ok(None) => "rounding error left no basis that meets the tolerance".into(),
            Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Limit) => {
                error.to_string()
            }
            Err(error) => return Err(error),
        };
        if tracker.best().is_some() {
            tracker.warn(format!("Crossover did not finish: {cause}. The answer is the solver's own, and has no basis."));
        }
        tracker.limits.vertex = false;
        tracker.snap()
    }
}

fn cross_over(program: &Program, tracker: &mut Tracker) -> Result<Option<Box<Simplex>>> {
    let mut basis = None;
    if let Some((reduced, point)) = tracker.take_reduced() {
        let mut simplex = Simplex::new(&reduced, None, tracker.cancellation())?;
        simplex.cross_over(&point)?;
        match optimize(&mut simplex, f64::INFINITY, true, tracker)? {
            End::Ray => return Ok(None),
            _ => basis = Some(tracker.restore_basis(simplex.point())),
        }
    }
    if let Some(basis) = basis {
        let mut simplex = with_basis(program, &basis, tracker)?;
        if finish(&mut simplex, f64::INFINITY, tracker)? {
            return Ok(Some(simplex));
        }
    }
    let mut simplex = in_own_units(program, tracker)?;
    (tracker.best()).map_or(Ok(()), |point| simplex.cross_over(point))?;
    Ok(finish(&mut simplex, f64::INFINITY, tracker)?.then_some(simplex))
}

fn in_own_units(program: &Program, tracker: &mut Tracker) -> Result<Box<Simplex>> {
    let units = Some(tracker.units()?).filter(|units| units.differ_from_given());
    Simplex::new(program, units.as_deref(), tracker.cancellation()).map(Box::new)
}

fn with_basis(
    program: &Program,
    basis: &[BasisStatus],
    tracker: &mut Tracker,
) -> Result<Box<Simplex>> {
    let mut simplex = in_own_units(program, tracker)?;
    simplex.set_basis(basis).map(|()| simplex)
}

fn optimize(
    simplex: &mut Simplex,
    passes: f64,
    is_reduced: bool,
    tracker: &mut Tracker,
) -> Result<End> {
    let is_proof = &mut |ray| tracker.propose_simplex_ray(ray, is_reduced);
    let end = simplex.optimize(Limits {
        passes,
        avoids_waste: !is_reduced,
        is_proof,
    });
    tracker.count_pivots(simplex.take_pivots());
    end
}

/// Says whether the steps on the given program end at a vertex or a ray that the judge takes.
fn finish(simplex: &mut Simplex, passes: f64, tracker: &mut Tracker) -> Result<bool> {
    match optimize(simplex, passes, false, tracker)? {
        End::Optimal => tracker.propose_vertex(simplex.point()),
        end => Ok(end == End::Ray),
    }
}
