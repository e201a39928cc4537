//! What `krylos eigen` prints.

use krylos::eigen::{EigenConfig, Eigenpairs, Problem};
use krylos::{Number, Result, Scalar, counted};

use crate::console::{Object, duration};

fn number([re, im]: [f64; 2]) -> String {
    if im == 0.0 {
        format!("{re}")
    } else {
        format!("{re}{im:+}i")
    }
}

pub(super) fn heading<T: Scalar>(config: &EigenConfig, problem: &Problem<T>) -> String {
    let kind = match (problem.is_hermitian(), T::IS_COMPLEX) {
        (true, false) => "symmetric",
        (true, true) => "Hermitian",
        (false, _) => "general",
    };
    let wanted = match config.near {
        Some(Number::Real(re)) => format!("nearest to {re}"),
        Some(Number::Complex(parts)) => format!("nearest to {}", number(parts)),
        None => config.which.unwrap_or_default().to_string(),
    };
    let equation = if problem.b().is_some() {
        "Ax = λBx"
    } else {
        "Ax = λx"
    };
    format!(
        "{kind} {equation} of order {}: {}, {wanted}",
        problem.order(),
        counted(config.count, "eigenvalue")
    )
}

pub(super) fn text<V: Scalar, U>(Eigenpairs { pairs, report, .. }: &Eigenpairs<V, U>) -> String {
    let mut text = format!("method {}", report.method);
    if let Some(preconditioner) = &report.preconditioner {
        text += &format!(", preconditioner {preconditioner}");
    }
    if let Some(shift) = report.shift {
        text += &format!(
            ", inverted at {}",
            number(shift.map(|part| format!("{part:.5e}").parse::<f64>().unwrap_or(part) + 0.0))
        );
    }
    if let Some(choice) = &report.choice {
        text += &format!("\nchosen by auto: {choice}");
    }
    let is_complex = pairs.iter().any(|pair| pair.value.im() != 0.0);
    if !pairs.is_empty() {
        let imaginary = if is_complex {
            format!("{:>19}", "imaginary part")
        } else {
            String::new()
        };
        text += &format!(
            "\n\n{:>23}{imaginary}  residual",
            if is_complex {
                "real part"
            } else {
                "eigenvalue"
            }
        );
    }
    for (index, pair) in (1..).zip(pairs) {
        let imaginary = if is_complex {
            format!("{:>19.10e}", pair.value.im())
        } else {
            String::new()
        };
        text += &format!(
            "\n{index:>4}{:>19.10e}{imaginary}{:>10.1e}",
            pair.value.re(),
            pair.residual
        );
    }
    format!(
        "{text}\n\n{report}\nset-up {}, solve {}, {} operator and {} preconditioner calls",
        duration(report.setup_seconds),
        duration(report.solve_seconds),
        report.operator_calls,
        report.preconditioner_calls
    )
}

pub(super) fn object<V: Scalar, U>(
    config: &EigenConfig,
    Eigenpairs { pairs, report, .. }: &Eigenpairs<V, U>,
) -> Result<Object> {
    let mut ran = config.clone();
    ran.method = Some(report.method.clone());
    ran.preconditioner = report.preconditioner.clone().unwrap_or(ran.preconditioner);
    Object::of(report)?
        .with(
            "values",
            Vec::from_iter(pairs.iter().map(|pair| pair.value.re())),
        )?
        .with(
            "imaginary_parts",
            Vec::from_iter(pairs.iter().map(|pair| pair.value.im())),
        )?
        .with(
            "residuals",
            Vec::from_iter(pairs.iter().map(|pair| pair.residual)),
        )?
        .with("config", ran)
}
