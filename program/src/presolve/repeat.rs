//! Applying rules to a draft until nothing changes.

use krylos_core::Result;

use super::draft::Draft;

/// The lines between two looks at the cancellation token.
const CHECK_INTERVAL: usize = 8192;
/// The rules on the whole program are applied at most so often.
const MAX_PASSES: usize = 8;

/// Each says whether it has changed the draft.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// One that looks at one constraint: a row, or a variable by the number of its bounds.
    Local(fn(&mut Draft, usize) -> bool),
    /// One that takes a pass over the whole program, and so waits until the others have settled.
    Whole(fn(&mut Draft) -> Result<bool>),
}

/// Says of each rule whether it has applied.
pub(super) fn until_settled(draft: &mut Draft, rules: &[Rule]) -> Result<Vec<bool>> {
    let (mut has_applied, mut round) = (vec![false; rules.len()], draft.first_round());
    let mut unchecked = 0;
    for _ in 0..MAX_PASSES {
        while !round.is_empty() && !draft.is_spent() {
            for (rule, has_applied) in rules.iter().zip(&mut has_applied) {
                let Rule::Local(apply) = rule else { continue };
                for &k in &round {
                    if !draft.constraints[k as usize].is_removed && !draft.is_spent() {
                        *has_applied |= apply(draft, k as usize);
                    }
                }
                unchecked += round.len();
                if unchecked >= CHECK_INTERVAL {
                    unchecked = 0;
                    draft.cancellation.check()?;
                }
            }
            round = draft.next_round();
        }
        for (rule, has_applied) in rules.iter().zip(&mut has_applied) {
            if let Rule::Whole(apply) = rule {
                *has_applied |= apply(draft)?;
                draft.cancellation.check()?;
            }
        }
        round = draft.next_round();
        if round.is_empty() || draft.is_spent() {
            break;
        }
    }
    Ok(has_applied)
}
