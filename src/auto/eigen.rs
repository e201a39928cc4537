//! The eigensolver that chooses a recipe from the problem, and another if that one fails or is slow.

use krylos_core::{Budget, Error, Gradient, LANES, LinearOperator, Result, Scalar, SparseMatrix};
use krylos_eigen::{Eigensolver, Iteration, Request, Search, Stage, Task, Which};
use krylos_precond::Character;

use super::Auto;
use super::cost::{Direct, JACOBI, MULTIGRID, fixed};

/// A matrix of fewer entries is factored whatever it is like.
const ALWAYS_FACTORED: usize = 20_000;
/// Shift-and-invert takes as long as so many factorisations: one to solve with, one to count by, and the solves.
const INVERSION: f64 = 3.0;
/// Each vector of a block costs this share of what it would cost alone.
const IN_A_BLOCK: f64 = 0.6;
/// The nanoseconds for each row that a new vector costs against each of the basis, under `davidson` and `lanczos`.
const PER_BASIS_VECTOR: [f64; 2] = [0.8, 0.6];
/// The preconditioned residuals that a pair takes on an easy problem.
const STEPS_A_PAIR: f64 = 25.0;
/// A factorisation is preferred up to this multiple of that: the problem may be hard, and the count is then proved.
/// The second is for rows longer than `LONG_ROW`.
const RISK: [f64; 2] = [2.0, 10.0];
const LONG_ROW: usize = 40;
/// The steps that `lanczos` is given at least, and those that are given where no cost is known.
const LEAST_STEPS: f64 = 300.0;
const DEFAULT_BUDGET: f64 = 1000.0;
/// The basis for a general problem that has proved slow. One of no greater order is searched whole from the start.
const WIDE_BASIS: usize = 160;

#[typetag::serde(name = "auto")]
impl Eigensolver for Auto {}

impl<T: Scalar> Search<T> for Auto {
    fn start<'t>(&self, _: &'t Task<'t, T>) -> Result<Box<dyn Iteration<T> + 't>> {
        Err(Error::unsupported(
            "auto has no iteration of its own; use it as a config's method",
        ))
    }

    fn stages(&self, request: &Request<T>) -> Result<Vec<Stage>> {
        let (entries, is_hermitian) = (request.problem.entries(), request.problem.is_hermitian());
        let (mut plan, krylov) = (
            Plan::default(),
            if is_hermitian {
                "lanczos"
            } else {
                "krylov-schur"
            },
        );
        plan.facts = format!(
            "the problem is {}Hermitian",
            if is_hermitian { "" } else { "not " }
        );
        match (request.which, request.preconditioner, &entries) {
            _ if request.needs_preconditioned => plan.add("davidson", None, None)?,
            (Some(_), Some(given), _) if is_hermitian && !given.gives_inertia() => {
                plan.add("davidson", None, None)?
            }
            (None, None, None) => {
                plan.add(krylov, None, None)?;
                plan.add(krylov, None, None)?;
                plan.stages[1].may_invert = false;
            }
            (Some(Which::Smallest), None, Some(entries)) if is_hermitian => {
                plan.smallest(request, entries)?
            }
            (Some(Which::Smallest), None, None) if is_hermitian => {
                plan.smallest_without_entries(request)?
            }
            (Some(Which::Largest | Which::LargestMagnitude), None, Some(entries))
                if is_hermitian =>
            {
                plan.largest(request, entries)?
            }
            (Some(_), None, _) if !is_hermitian => plan.general_end(request)?,
            _ => plan.add(krylov, None, None)?,
        }
        for stage in plan
            .stages
            .iter_mut()
            .filter(|_| request.preconditioner.is_some())
        {
            stage.preconditioner = request.preconditioner.cloned();
        }
        Ok(plan.stages)
    }
}

#[derive(Default)]
struct Plan {
    stages: Vec<Stage>,
    /// What was seen in the problem.
    facts: String,
}

impl Plan {
    fn add(
        &mut self,
        method: &str,
        preconditioner: Option<&str>,
        budget: Option<Budget>,
    ) -> Result<()> {
        let reason = match self.stages.last().map(|last| &last.budget) {
            None => self.facts.clone(),
            Some(Some(Budget { iterations: 0, .. })) => format!(
                "{}, and iterating would be slower than factoring",
                self.facts
            ),
            Some(_) => format!(
                "{}, and what was tried first failed or was slow",
                self.facts
            ),
        };
        let (method, preconditioner) =
            (method.parse()?, preconditioner.map(str::parse).transpose()?);
        self.stages.push(Stage {
            method,
            preconditioner,
            may_invert: true,
            budget,
            reason: Some(reason),
        });
        Ok(())
    }

    fn smallest<T: Scalar>(&mut self, request: &Request<T>, a: &SparseMatrix<T>) -> Result<()> {
        let (character, direct) = (Character::of(a, true), Direct::of(a, true));
        let is_definite = character.constraints == 0.0 && !character.is_shifted;
        let (preconditioner, cost) = match () {
            _ if request.problem.a().side_data::<Gradient>().is_some() => {
                ("auxiliary-space", 2.0 * MULTIGRID)
            }
            _ if is_definite && character.has_smooth_errors && direct.is_mesh => {
                ("multigrid", MULTIGRID)
            }
            _ => ("jacobi:absolute=true", JACOBI),
        };
        let (count, block) = (request.count as f64, request.count.min(LANES) as f64);
        let step = block
            * (IN_A_BLOCK * cost + PER_BASIS_VECTOR[0] * (count + 4.0 * block) * rows_an_entry(a));
        let steps = STEPS_A_PAIR * count / block;
        // Long rows come of several fields, or of a high order. Without their coordinates multigrid is often slow.
        let is_blind =
            a.nnz() > LONG_ROW * a.nrows() && request.problem.a().near_null_space().is_none();
        let affordable = RISK[usize::from(is_blind)] * steps * step / INVERSION;
        if a.nnz() <= ALWAYS_FACTORED || direct.guess < affordable {
            self.facts += ", and a factorisation costs little";
        } else {
            let budget = match direct.is_mesh {
                true => direct.budget_after(affordable, step / INVERSION),
                false => direct.budget(step / INVERSION, INVERSION * steps),
            };
            self.add("davidson", Some(preconditioner), budget)?;
        }
        let has_one_sign = character.constraints == 0.0;
        for factorization in ["cholesky", "pivoted-ldl"]
            .into_iter()
            .skip(usize::from(!has_one_sign))
        {
            self.add("lanczos", Some(factorization), None)?;
        }
        self.add("davidson", Some(preconditioner), None)?;
        self.add("lanczos", None, None)
    }

    fn smallest_without_entries<T: Scalar>(&mut self, request: &Request<T>) -> Result<()> {
        let (a, space) = (request.problem.a(), request.problem.a().space());
        if space.ranks() > 1 {
            self.facts += " and is spread over ranks";
            self.add("davidson", Some("multigrid"), fixed(DEFAULT_BUDGET))?;
        } else {
            self.facts += " and has no stored entries";
        }
        if space.max(a.diagonal().is_none().into()) == 0.0 {
            self.add("davidson", Some("jacobi:absolute=true"), None)?;
        }
        self.add(
            if request.problem.b().is_some() {
                "davidson"
            } else {
                "lanczos"
            },
            None,
            None,
        )
    }

    fn general_end<T: Scalar>(&mut self, request: &Request<T>) -> Result<()> {
        let order = request.problem.order();
        if order > WIDE_BASIS {
            let steps = 2.0 * DEFAULT_BUDGET + 20.0 * request.count as f64;
            self.add("krylov-schur", None, fixed(steps))?;
        }
        let dimension = match order {
            _ if order <= 3 * WIDE_BASIS => order + LANES,
            _ => WIDE_BASIS + 3 * request.count,
        };
        self.add(&format!("krylov-schur:dimension={dimension}"), None, None)
    }

    fn largest<T: Scalar>(&mut self, request: &Request<T>, a: &SparseMatrix<T>) -> Result<()> {
        let step = 2.0
            * (JACOBI
                + PER_BASIS_VECTOR[1] * (2.0 * request.count as f64 + 20.0) * rows_an_entry(a));
        // Placing the shift takes several more factorisations.
        let budget = Direct::of(a, true).budget(
            step / (3.0 * INVERSION),
            LEAST_STEPS + 10.0 * request.count as f64,
        );
        self.add("lanczos", None, budget)?;
        self.add("lanczos", Some("pivoted-ldl"), None)?;
        self.add("lanczos", None, None)
    }
}

fn rows_an_entry<T: Scalar>(a: &SparseMatrix<T>) -> f64 {
    a.nrows() as f64 / a.nnz().max(1) as f64
}
