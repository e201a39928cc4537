//! What `sdp` and `optimize` share: the columns of their logs, their summaries and their plots.

use std::path::Path;

use krylos::Result;
use krylos::sdp::{Accuracy, Status};
use krylos_plot::Panel;

use crate::Exit;
use crate::console::duration;

/// The heading of [`log_columns`].
pub(crate) const LOG_HEADING: &str =
    "iter  primal objective    dual objective     pinf     dinf      gap";

/// `value` with a signed exponent of two digits, so that columns line up.
fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    match text
        .split_once('e')
        .map(|(mantissa, exponent)| (mantissa, exponent.parse::<i32>()))
    {
        Some((mantissa, Ok(exponent))) => format!("{mantissa}e{exponent:+03}"),
        _ => text,
    }
}

fn objectives(accuracy: &Accuracy, decimals: usize) -> [String; 2] {
    [accuracy.primal_objective, accuracy.dual_objective].map(|value| scientific(value, decimals))
}

pub(crate) fn log_columns(iteration: usize, accuracy: &Accuracy) -> String {
    let [primal, dual] = objectives(accuracy, 8);
    let [pinf, dinf, gap] =
        [accuracy.pinf, accuracy.dinf, accuracy.gap].map(|value| scientific(value, 1));
    format!("{iteration:4}{primal:>18}{dual:>18}{pinf:>9}{dinf:>9}{gap:>9}")
}

/// The lines under the status: the answer or its certificate, any [`findings`](crate::findings), and the times.
pub(crate) fn summary(
    status: Status,
    accuracy: &Accuracy,
    (certificate, findings): (Option<f64>, &str),
    seconds: [f64; 2],
) -> String {
    let ([primal, dual], [setup, solve]) = (objectives(accuracy, 10), seconds.map(duration));
    let Accuracy {
        pinf, dinf, gap, ..
    } = accuracy;
    let result = match certificate {
        Some(error) => format!("the certificate's error is {error:.1e}"),
        None if status.is_infeasible() => "there is no ray; the warning gives the proof".into(),
        None => format!(
            "primal objective {primal}\ndual objective   {dual}\n\
             pinf {pinf:.1e}, dinf {dinf:.1e}, gap {gap:.1e}"
        ),
    };
    format!("{result}\n{findings}set-up {setup}, solve {solve}")
}

pub(crate) fn draw(path: &Path, title: &str, history: &[(usize, Accuracy)]) -> Result<()> {
    let series = |error: fn(&Accuracy) -> f64| -> Vec<_> {
        history
            .iter()
            .map(|point| (point.0, error(&point.1)))
            .collect()
    };
    let errors = [
        ("pinf", series(|a| a.pinf)),
        ("dinf", series(|a| a.dinf)),
        ("gap", series(|a| a.gap)),
    ];
    let curves = errors
        .each_ref()
        .map(|(label, points)| (*label, &points[..]));
    krylos_plot::write(
        path,
        &[Panel::history(
            title,
            ["iteration", "relative error"],
            &curves,
        )],
    )
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        match status {
            Status::Optimal => Self::Success,
            status if status.is_infeasible() => Self::Infeasible,
            _ => Self::StoppedShort,
        }
    }
}
