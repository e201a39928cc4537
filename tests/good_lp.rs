//! Models of `good_lp`.

use good_lp::solvers::WithTimeLimit;
use good_lp::{
    Expression, ProblemVariables, ResolutionError, Solution, SolverModel, constraint, variable,
    variables,
};
use krylos::good_lp::krylos;

#[test]
fn the_answer_is_a_vertex_with_every_digit() {
    variables! { problem: 0 <= x; 0 <= y; -2 <= unused <= 5; z; }
    let model = problem.maximise(x / 3 + y / 3 + 7).using(krylos);
    let rows = [
        constraint!(3 * x + 3 * y <= 1e-3),
        constraint!(y >= x),
        constraint!(z == y + 1),
    ];
    let solution = model.with_all(rows).solve().unwrap();
    let [x, y, z] = [x, y, z].map(|variable| solution.value(variable));
    assert!(
        (x + y - 1e-3 / 3.0).abs() < 1e-18 && (x == 0.0 || x == y),
        "{x} {y}"
    );
    assert!((z - y - 1.0).abs() < 1e-15);
    assert!([-2.0, 5.0].contains(&solution.value(unused)));
    assert!((solution.inner().accuracy.primal_objective + 1e-3 / 9.0).abs() < 1e-18);
}

#[test]
fn variables_with_awkward_or_equal_names_keep_their_costs() {
    let mut problem = ProblemVariables::new();
    let names = ["a b", "a b", "x2", "x", "x", "", "", "ab2", "é[1]", "+3"];
    let all = names.map(|name| problem.add(variable().name(name).clamp(-1, 1)));
    let sign = |k: usize| if k.is_multiple_of(3) { 1.0 } else { -1.0 };
    let objective: Expression = all.iter().enumerate().map(|(k, &x)| sign(k) * x).sum();
    let solution = problem.minimise(objective).using(krylos).solve().unwrap();
    for (k, x) in all.into_iter().enumerate() {
        assert_eq!(solution.value(x), -sign(k), "{k}");
    }
}

#[test]
fn failures_have_good_lps_words() {
    let fails = |least: f64, limit: f64| {
        variables! { problem: 0 <= x <= 1; 0 <= y; }
        let model = problem.maximise(x + y).using(krylos).with_time_limit(limit);
        model.with(constraint!(x >= least)).solve().err().unwrap()
    };
    assert_eq!(fails(2.0, 100.0), ResolutionError::Infeasible);
    assert_eq!(fails(0.5, 100.0), ResolutionError::Unbounded);
    assert!(fails(0.5, 1e-12).to_string().contains("time-limit"));
}

#[test]
fn an_integer_variable_is_refused_by_name() {
    variables! { problem: 0 <= trucks (integer) <= 4; }
    let error = problem
        .maximise(trucks)
        .using(krylos)
        .solve()
        .err()
        .unwrap();
    assert!(
        error
            .to_string()
            .contains("variable 1, `trucks`, is integer"),
        "{error}"
    );
}
