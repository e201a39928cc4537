//! Giving up a solver that looks like taking more than it is allowed.

/// What a solver has spent, or may: linear solves, and rough nanoseconds.
pub(crate) type Effort = [f64; 2];

/// The first review comes after this share of the allowance, and none later than the second share of
/// what was spent before it.
const INTERVALS: [f64; 2] = [0.125, 0.5];
/// Newton steps speed up near the end, so the forecast may exceed the allowance by this factor.
const OPTIMISM: f64 = 2.0;
const WARM_UP_SOLVES: f64 = 60.0;

pub(crate) struct Patience {
    start: Effort,
    allowed: Effort,
    /// The share that was spent and the least error at the last review, and the least error now.
    reviewed: (f64, f64),
    least: f64,
    pub(crate) is_lost: bool,
}

impl Patience {
    pub(super) fn new(start: Effort, allowed: Effort) -> Self {
        Self {
            start,
            allowed,
            reviewed: (0.0, f64::INFINITY),
            least: f64::INFINITY,
            is_lost: false,
        }
    }

    pub(crate) fn observe(&mut self, effort: Effort, error: f64, tol: f64) {
        let [solves, work] = [0, 1].map(|k| (effort[k] - self.start[k]) / self.allowed[k]);
        let spent = solves.max(work);
        self.least = self.least.min(error);
        if spent >= self.reviewed.0 + INTERVALS[0].max(INTERVALS[1] * self.reviewed.0) {
            let (then, earlier) = std::mem::replace(&mut self.reviewed, (spent, self.least));
            // The errors are relative, so one of 1 shows no progress, once a few solves have had time to act.
            let is_underway = effort[0] - self.start[0] >= WARM_UP_SOLVES;
            let earlier = if is_underway {
                earlier.min(1.0).max(self.least)
            } else {
                earlier
            };
            let left = (spent - then) * (self.least / tol).ln() / (earlier / self.least).ln();
            self.is_lost = left > OPTIMISM || spent + left > 1.0 + OPTIMISM / 2.0 && spent > 0.5;
        }
    }
}
