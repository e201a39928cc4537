//! Tables 1 to 3, in Markdown.

use krylos::admm::{Factorizations, gallery};

use crate::Result;
use crate::solvers::{ROWS, Row};
use crate::sweep::{COLUMNS, LIMIT, Trial};

/// The most iterations, and in brackets the most CPU seconds, in each range of κ.
pub(crate) fn worst_cases(trials: &[Trial]) {
    let column = |k| trials.iter().filter(move |trial| trial.column() == k);
    let print = |head: &str, cell: &dyn Fn(usize) -> String| {
        println!(
            "| {head} | {} |",
            (0..COLUMNS).map(cell).collect::<Vec<_>>().join(" | ")
        );
    };
    print("log₁₀κ", &|k| format!("({}, {}]", 2 * k, 2 * k + 2));
    print("---", &|_| "---".into());
    print("Problems", &|k| column(k).count().to_string());
    for row in ROWS {
        print(row.name, &|k| worst_case(row, column(k)));
    }
}

fn worst_case<'t>(row: Row, trials: impl Iterator<Item = &'t Trial> + Clone) -> String {
    if trials.clone().any(|trial| trial.defeats(row)) {
        return format!(">{LIMIT}");
    }
    let runs = trials.filter_map(|trial| trial.run(row));
    let seconds = runs.clone().map(|run| run.seconds).fold(0.0, f64::max);
    let most = runs.map(|run| run.iterations).max();
    most.map_or("–".into(), |most| format!("{most} ({seconds:.2})"))
}

/// The seconds that each factorisation of Assumption 17 takes at its dearest, which is m = ℓ = n.
pub(crate) fn setup_times(sizes: [usize; 2], seed: u64) -> Result<()> {
    println!("| n | BᵀB | D | AD⁻¹Aᵀ |\n|---|---|---|---|");
    for n in sizes {
        let problem = gallery::random(n, n, n, 1.0, seed)?;
        let [gram, objective, schur] = Factorizations::compute(problem.saddle())?.seconds();
        println!("| {n} | {gram:.3} | {objective:.3} | {schur:.3} |");
    }
    Ok(())
}
