//! Whole solves against the dense solution of the KKT system.

use std::ops::ControlFlow;

use krylos_admm::{Ecqp, EcqpConfig, gallery};
use krylos_core::{Operator, Status};
use ndarray::{Array1, array};

use crate::reference::{Dense, assert_near, history, norm, parse, small, solve};

const FORMULATIONS: [&str; 5] = ["kkt", "augmented", "reduced", "schur", "fixed-point"];

#[test]
fn every_solver_of_the_paper_reaches_the_dense_solution_and_reports_the_true_residual() {
    let problem = small();
    let paper = Dense::of(&problem);
    let methods = [
        "richardson",
        "richardson:omega=2,warmup=2",
        "richardson:momentum=0.3",
        "gmres",
        "gmres:side=left",
        "gmres:restart=10",
        "qmr",
    ];
    let admm = ["kkt", "augmented", "fixed-point"]
        .into_iter()
        .flat_map(|formulation| {
            methods.map(|method| format!("formulation = '{formulation}'; method = '{method}'"))
        });
    let others = [
        "method = 'sqmr'",
        "method = 'minres'; preconditioner = 'block-diagonal'",
        "method = 'gmres'; preconditioner = 'constraint-1'",
        "method = 'sqmr'; preconditioner = 'constraint-1'",
        "method = 'cr'; preconditioner = 'constraint-2'",
        "method = 'gmres'; preconditioner = 'hss'",
        "method = 'gmres'; preconditioner = 'lu'",
        "method = 'minres'; preconditioner = 'none'",
    ];
    for config in admm.chain(others.map(String::from)) {
        let (point, report) = solve(&problem, &format!("rtol = 1e-10; {config}"));
        assert!(report.converged(), "{config}: {report}");
        let residual = paper.relative_residual(&point);
        assert!(
            (report.relative_residual - residual).abs() < 1e-13,
            "{config}"
        );
        assert_near(&point, &paper.solution(), 1e-7);
    }
}

#[test]
fn richardson_takes_the_steps_of_2_1() {
    let problem = small();
    let paper = Dense::of(&problem);
    let (g, b) = paper.iteration(0.7);
    let mut u = Array1::zeros(problem.order());
    let mut wanted = vec![1.0];
    for _ in 0..8 {
        u = g.dot(&u) + &b;
        wanted.push(paper.relative_residual(&paper.unscale(0.7).dot(&u)));
    }
    for formulation in ["kkt", "augmented"] {
        let plain = "method = 'richardson'; preconditioner = 'admm:beta=0.7'; max_iterations = 8";
        let found = history(&problem, &format!("formulation = '{formulation}'; {plain}"));
        assert_near(&Array1::from(found), &wanted.clone().into(), 1e-10);
    }
}

#[test]
fn what_a_monitor_is_told_is_the_residual_of_7_1_in_every_formulation() {
    let problem = small();
    for formulation in FORMULATIONS {
        let config = format!("formulation = '{formulation}'; rtol = 1e-2");
        let (point, _) = solve(&problem, &config);
        let told = *history(&problem, &format!("{config}; max_iterations = 100"))
            .last()
            .unwrap();
        let (exact, _) = solve(&problem, &format!("{config}; check_every = 1"));
        let paper = Dense::of(&problem);
        assert!(
            (told - paper.relative_residual(&exact)).abs() < 1e-10,
            "{formulation}"
        );
        assert!(paper.relative_residual(&point) <= 1e-2, "{formulation}");
    }
}

#[test]
fn the_m_metric_is_the_length_of_the_admm_step_in_every_formulation() {
    let problem = small();
    let paper = Dense::of(&problem);
    for formulation in FORMULATIONS {
        let config = format!("formulation = '{formulation}'; norm = 'm-metric'; rtol = 1e-3");
        let beta = parse(&config).setup(&problem).unwrap().beta().unwrap();
        let ((point, report), (g, b)) = (solve(&problem, &config), paper.iteration(beta));
        let u = paper.unscale(beta.recip()).dot(&point);
        let metric = norm(&(g.dot(&u) + &b - &u)) / norm(&b);
        assert!(report.converged() && report.norm == "m-metric" && metric <= 1e-3);
        assert!(
            (report.relative_norm - metric).abs() < 1e-10,
            "{formulation}"
        );
        assert!((report.relative_residual - paper.relative_residual(&point)).abs() < 1e-12);
    }
}

#[test]
fn ill_conditioned_problems_meet_a_tight_tolerance_on_7_1_itself() {
    let problem = gallery::random(80, 70, 30, 2.0, 3).unwrap();
    let paper = Dense::of(&problem);
    let [mu, l] = paper.bounds();
    assert!(l / mu > 1e8, "κ = {:e}", l / mu);
    for formulation in FORMULATIONS {
        let (point, report) = solve(&problem, &format!("formulation = '{formulation}'"));
        assert!(report.converged(), "{formulation}: {report}");
        assert!(paper.relative_residual(&point) < 1.1e-8, "{formulation}");
    }
}

/// On these the first cycle ends far worse than its estimates say, and the next one mends it.
#[test]
fn an_iterate_that_has_drifted_is_refined_and_not_thrown_away() {
    let config = "formulation = 'reduced'; method = 'gmres'; preconditioner = 'hss'; rtol = 1e-6";
    for (n, spread, seed) in [(60, 1.8, 0), (60, 2.0, 4), (120, 1.6, 0), (120, 1.8, 1)] {
        let problem = gallery::random(n, n / 3, n / 3 - 2, spread, seed).unwrap();
        let (point, report) = solve(&problem, config);
        assert!(report.converged(), "n = {n}, seed {seed}: {report}");
        assert!(Dense::of(&problem).relative_residual(&point) < 1.1e-6);
    }
}

#[test]
fn first_guesses_count() {
    let problem = small();
    let solution = Dense::of(&problem).solution();
    for formulation in FORMULATIONS {
        let mut solver = parse(&format!("formulation = '{formulation}'"))
            .setup(&problem)
            .unwrap();
        let mut point = solution.to_vec();
        let report = solver.solve(&mut point).unwrap();
        assert!(report.converged() && report.iterations == 0 && point == solution.to_vec());

        point[0] += 1e-6;
        let near = solver.solve(&mut point).unwrap();
        let far = solver.solve(&mut vec![0.0; problem.order()]).unwrap();
        assert!(
            near.converged() && near.iterations < far.iterations,
            "{formulation}"
        );
    }
}

#[test]
fn a_set_up_solver_takes_new_vectors_of_any_scale() {
    let problem = small();
    let solution = Dense::of(&problem).solution();
    for formulation in FORMULATIONS {
        let config = parse(&format!("formulation = '{formulation}'; rtol = 1e-11"));
        let mut solver = config.setup(&problem).unwrap();
        for scale in [1e-170, 1e170, 0.0] {
            let [c, p, d] = problem
                .vectors()
                .map(|v| (Array1::from(v) * scale).to_vec());
            solver.set_vectors(&c, &p, &d).unwrap();
            let mut point = vec![if scale == 0.0 { 5.0 } else { 0.0 }; problem.order()];
            let report = solver.solve(&mut point).unwrap();
            assert!(
                report.converged() && report.relative_residual.is_finite(),
                "{formulation}"
            );
            match scale {
                0.0 => assert!(point.iter().all(|&value| value == 0.0)),
                _ => assert_near(&(Array1::from(point) / scale), &solution, 1e-8),
            }
        }
    }
}

#[test]
fn limits_and_monitors_stop_a_solve_with_a_true_report() {
    let problem = small();
    let (point, report) = solve(&problem, "max_iterations = 9");
    assert_eq!(
        (report.status, report.iterations),
        (Status::IterationLimit, 9)
    );
    let residual = Dense::of(&problem).relative_residual(&point);
    assert!(residual < 1.0 && (report.relative_residual - residual).abs() < 1e-12);

    assert_eq!(
        solve(&problem, "time_limit = 0").1.status,
        Status::TimeLimit
    );
    let (_, unreachable) = solve(&problem, "rtol = 0");
    assert_eq!(unreachable.status, Status::Stagnated);
    assert!(unreachable.relative_residual < 1e-13);

    let mut solver = EcqpConfig::default().setup(&problem).unwrap();
    let report = solver.solve_monitored(&mut vec![0.0; problem.order()], |progress| {
        if progress.iteration < 4 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    assert_eq!(
        report.map(|r| (r.status, r.iterations)).unwrap(),
        (Status::Stopped, 4)
    );
}

#[test]
fn the_extreme_shapes_are_solved() {
    let without_z = Ecqp::new(
        array![[2.0, 1.0], [1.0, 2.0]],
        array![[1.0, 1.0]],
        Operator::zero(1, 0),
    );
    let unconstrained = Ecqp::new(array![[2.0]], Operator::zero(0, 1), Operator::zero(0, 0));
    let problems = [
        without_z.unwrap().with_d([2.0]).unwrap(),
        unconstrained.unwrap().with_c([4.0]).unwrap(),
        gallery::random(1, 1, 1, 1.0, 0).unwrap(),
        gallery::random(6, 6, 6, 1.0, 0).unwrap(),
        gallery::random(6, 4, 2, 0.0, 0).unwrap(),
    ];
    let by_formulation = FORMULATIONS.map(|name| format!("formulation = '{name}'"));
    let rivals = ["hss", "block-diagonal"].map(|name| format!("preconditioner = '{name}'"));
    for problem in &problems {
        for config in by_formulation.iter().chain(&rivals) {
            let (point, report) = solve(problem, config);
            assert!(report.converged(), "{config} on {problem:?}: {report}");
            assert_near(&point, &Dense::of(problem).solution(), 1e-6);
        }
    }
    assert_eq!(problems[0].objective(&[1.0, 1.0, -3.0]).unwrap(), 3.0);
    assert_eq!(problems[1].objective(&[-2.0]).unwrap(), -4.0);
}

#[test]
fn a_second_solve_allocates_nothing() {
    let problem = gallery::control(12, 1e-2).unwrap();
    for formulation in FORMULATIONS {
        let mut solver = parse(&format!("formulation = '{formulation}'"))
            .setup(&problem)
            .unwrap();
        let mut point = vec![0.0; problem.order()];
        solver.solve(&mut point).unwrap();
        point.fill(0.0);
        let count =
            allocation_counter::measure(|| assert!(solver.solve(&mut point).unwrap().converged()));
        assert_eq!(count.count_total, 0, "{formulation}");
    }
}
