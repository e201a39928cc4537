//! Many problems at once, on all threads.

use std::collections::HashMap;

use krylos_core::{Cancellation, Result, join};
use krylos_program::Solution;
use krylos_program::rows::Problem;

use super::{ConicConfig, Solver};

/// More runs for each thread share the work more evenly, and repeat more analyses.
const RUNS_PER_THREAD: usize = 2;
/// A problem is compared with at most so many patterns of its own sizes.
const MAX_COMPARISONS: usize = 8;

/// Cuts `items` into runs of neighbours, has `job` do those on all threads, and joins what it gives for them.
pub fn in_runs<I: Send, R: Send>(
    items: &mut [I],
    job: &(dyn Fn(&mut [I]) -> Vec<R> + Sync),
) -> Vec<R> {
    let threads = rayon::current_num_threads();
    halve(
        items,
        if threads > 1 {
            RUNS_PER_THREAD * threads
        } else {
            1
        },
        job,
    )
}

fn halve<I: Send, R: Send>(
    items: &mut [I],
    runs: usize,
    job: &(dyn Fn(&mut [I]) -> Vec<R> + Sync),
) -> Vec<R> {
    let runs = runs.min(items.len());
    if runs <= 1 {
        return job(items);
    }
    let (early, late) = items.split_at_mut(items.len() * (runs / 2) / runs);
    let (mut results, more) = join(
        || halve(early, runs / 2, job),
        || halve(late, runs - runs / 2, job),
    );
    results.extend(more);
    results
}

impl ConicConfig {
    /// Solves each problem, on all threads, and gives the outcomes in their order. A failure of one loses no other.
    ///
    /// A thread solves problems of one pattern in turn, as if each were an [update](Solver::update) of the one before. So they
    /// share their analysis, and neighbours that are alike are solved the sooner. The limits hold for each problem.
    pub fn solve_batch(&self, problems: &[Problem]) -> Vec<Result<Solution>> {
        self.solve_batch_with(&Vec::from_iter(problems), &Cancellation::default())
    }

    /// [`solve_batch`](Self::solve_batch) with a token that ends every solve.
    pub fn solve_batch_with(
        &self,
        problems: &[&Problem],
        cancellation: &Cancellation,
    ) -> Vec<Result<Solution>> {
        // MPI is called from one thread only.
        let is_shared = problems
            .iter()
            .any(|problem| problem.program().space().ranks() > 1);
        let job = |run: &mut [[usize; 2]]| {
            let mut kept = None::<(usize, Solver)>;
            let solve = |&[pattern, index]: &[usize; 2]| {
                problems[index]
                    .program()
                    .require_room(1, 6, "a copy of the program")?;
                let problem = problems[index].clone();
                let solver = match kept.take().filter(|kept| kept.0 == pattern) {
                    Some((_, mut solver)) => solver.replace(problem).map(|()| solver)?,
                    None => self.setup_with(problem, cancellation)?,
                };
                kept.insert((pattern, solver)).1.solve().cloned()
            };
            run.iter().map(solve).collect()
        };
        let mut order = by_pattern(problems);
        let outcomes = if is_shared {
            job(&mut order)
        } else {
            in_runs(&mut order, &job)
        };
        let mut outcomes = Vec::from_iter(order.iter().zip(outcomes));
        outcomes.sort_unstable_by_key(|([_, index], _)| *index);
        outcomes.into_iter().map(|pair| pair.1).collect()
    }
}

/// For each problem the index of the first with its pattern, and its own; sorted.
fn by_pattern(problems: &[&Problem]) -> Vec<[usize; 2]> {
    let mut firsts = HashMap::<_, Vec<usize>>::new();
    let mut order = Vec::from_iter(problems.iter().enumerate().map(|(index, problem)| {
        let alike = firsts
            .entry([
                problem.variables(),
                problem.rows(),
                problem.program().entry_count(),
            ])
            .or_default();
        let mut latest = alike.iter().rev().take(MAX_COMPARISONS).copied();
        let first = latest.find(|&first| problem.has_pattern_of(problems[first]));
        alike.extend(first.is_none().then_some(index));
        [first.unwrap_or(index), index]
    }));
    order.sort_unstable();
    order
}
