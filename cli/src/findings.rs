//! The lines of a summary that name rows and variables: what a certificate blames, a conflict, and prices.

use krylos::conic::{Conflict, Member, Names, Solution, Status, rounded};
use krylos::counted;

/// The most lines for a conflict, and for prices.
const MEMBERS: usize = 30;
const PRICES: usize = 5;

fn list(heading: &str, lines: impl Iterator<Item = String>) -> String {
    let lines = String::from_iter(lines.map(|line| format!("  {line}\n")));
    if lines.is_empty() {
        lines
    } else {
        format!("{heading}:\n{lines}")
    }
}

pub(crate) fn shares(status: Status, members: &[Member]) -> String {
    let heading = match status {
        Status::PrimalInfeasible => "the constraints with the largest shares in it",
        _ => "the variables that run away, by their shares in it",
    };
    let line = |member: &Member| format!("{:>5.1}%  {member}", 100.0 * member.share.abs());
    list(heading, members.iter().map(line))
}

/// A long one is cut to the members with the largest shares.
pub(crate) fn conflict(conflict: &Conflict) -> String {
    let (members, mut shown) = (&conflict.members, Vec::from_iter(0..conflict.members.len()));
    shown.sort_by(|&a, &b| members[b].share.total_cmp(&members[a].share));
    shown.truncate(MEMBERS);
    shown.sort_unstable();
    let kind = if conflict.irreducible {
        "an irreducible"
    } else {
        "a"
    };
    let hidden = members.len() - shown.len();
    let rest = (hidden > 0).then(|| format!("and {hidden} more, which --json and --output list"));
    let heading = format!(
        "{kind} conflict of {}",
        counted(members.len(), "constraint")
    );
    list(
        &heading,
        shown
            .into_iter()
            .map(|at| members[at].to_string())
            .chain(rest),
    )
}

pub(crate) fn prices(Solution { prices, .. }: &Solution, names: &Names) -> String {
    let mut rows = Vec::from_iter(
        (0..prices.len()).filter(|&row| prices[row] != 0.0 && !names.rows().is_empty()),
    );
    rows.sort_by(|&a, &b| prices[b].abs().total_cmp(&prices[a].abs()));
    let line = |&row: &usize| format!("{:>12}  {}", rounded(prices[row]), names.row(row));
    list("the largest prices", rows.iter().take(PRICES).map(line))
}
