//! A month of hourly dispatch, with wind that is often free and a battery.

use krylos::Result;
use krylos::conic::Update;
use krylos_program::matrix::{Csr, Matrix};

use super::*;

const HOURS: usize = 720;
/// The variables of each hour.
const NAMES: [&str; 5] = ["wind", "gas", "charge", "discharge", "store"];

/// A row of balance for each hour, and then one for the store. The bounds may be given as rows, as CVXPY gives them.
fn dispatch(demand: impl Fn(usize) -> f64, has_bound_rows: bool) -> Result<Problem<'static>> {
    let (n, mut entries) = (5 * HOURS, Vec::new());
    for (hour, first) in (0..HOURS as u32).map(|hour| (hour, 5 * hour)) {
        let before = (first + n as u32 - 1) % n as u32;
        entries.extend(
            [(0, 1.0), (1, 1.0), (2, -1.0), (3, 1.0)].map(|(j, value)| (hour, first + j, value)),
        );
        let store = [
            (first + 2, 0.9),
            (first + 3, -1.0 / 0.9),
            (first + 4, -1.0),
            (before, 1.0),
        ];
        entries.extend(store.map(|(j, value)| (HOURS as u32 + hour, j, value)));
    }
    let sides =
        Vec::from_iter((0..2 * HOURS).map(|row| if row < HOURS { demand(row) } else { 0.0 }));
    let wind = |hour: usize| 700.0 + 600.0 * (hour as f64 / 17.0).sin() * (hour as f64 / 5.0).cos();
    let most =
        Vec::from_iter((0..HOURS).flat_map(|hour| [wind(hour), 1200.0, 200.0, 200.0, 1200.0]));
    let builder = (Problem::builder(n).linear([0.0, 60.0, 0.0, 0.0, 0.0].repeat(HOURS))?)
        .column_names((0..n).map(|j| format!("{}_{}", NAMES[j % 5], j / 5)))?
        .row_names((0..HOURS).map(|hour| format!("balance_{hour}")))
        .with_rows(
            Matrix::Stored(Csr::from_triplets(2 * HOURS, n, &entries)),
            &sides,
            &sides,
        )?;
    let negated = Matrix::Stored(Csr::from_triplets(
        n,
        n,
        &Vec::from_iter((0..n as u32).map(|j| (j, j, -2.0))),
    ));
    match has_bound_rows {
        true => builder
            .with_rows(
                negated,
                &Vec::from_iter(most.iter().map(|most| -2.0 * most)),
                &vec![0.0; n],
            )?
            .build(),
        false => builder.bounds(vec![0.0; n], most)?.build(),
    }
}

fn demand(hour: usize) -> f64 {
    700.0 + 200.0 * (hour as f64 * std::f64::consts::TAU / 24.0).sin()
}

fn wasteful_hours(solution: &Solution) -> usize {
    solution
        .x
        .chunks(5)
        .filter(|hour| hour[2] > 0.0 && hour[3] > 0.0)
        .count()
}

#[test]
fn the_battery_never_charges_and_discharges_at_once_and_a_small_change_takes_few_pivots()
-> Result<()> {
    for has_bound_rows in [false, true] {
        let problem = dispatch(demand, has_bound_rows)?;
        assert!(wasteful_hours(&ConicConfig::default().solve(problem.clone())?) > 10);
        let mut solver = vertex().setup(problem.clone())?;
        let first = solver.solve()?.clone();
        assert_vertex(&problem, &first, "the first");

        let changed = dispatch(|hour| 1.01 * demand(hour), has_bound_rows)?;
        solver.update(
            Update::default()
                .lower(changed.lower())
                .upper(changed.upper()),
        )?;
        let second = solver.solve()?;
        assert_vertex(&changed, second, "the second");
        assert_eq!(
            [
                wasteful_hours(&first),
                wasteful_hours(second),
                second.iterations
            ],
            [0; 3]
        );
        assert!(second.pivots.unwrap() < HOURS / 10, "{:?}", second.pivots);
    }
    Ok(())
}

#[test]
fn an_impossible_hour_is_named() -> Result<()> {
    let problem = dispatch(
        |hour| if hour == 300 { 4000.0 } else { demand(hour) },
        false,
    )?;
    let solution = ConicConfig::default().explain(true).solve(problem)?;
    let labels = Vec::from_iter(
        solution
            .conflict
            .unwrap()
            .members
            .iter()
            .map(|member| member.label()),
    );
    assert_eq!(
        labels,
        [
            "balance_300",
            "wind_300",
            "gas_300",
            "charge_300",
            "discharge_300"
        ]
    );
    assert_eq!(solution.largest_shares[0].label(), "balance_300");
    Ok(())
}
