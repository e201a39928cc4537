//! Halpern's iteration on the reflected map, with restarts.
//!
//! Step k takes w ← (anchor + (k + 1)(w − 2F(w)))/(k + 2), for which ‖F‖ falls as 1/k (Lieder, 2021).
//! The anchor moves only once ‖F‖ has fallen by a fixed factor, so ‖F‖ goes to zero whether it moves
//! finitely or infinitely often. The two rules for that are those of Lu and Yang (2024).

use krylos_core::{Result, Space};

use super::{Acceleration, Accelerator, Iterate, SharedMap};

/// The anchor moves after the first decrease, or after the second if the residual has begun to rise.
const SUFFICIENT_DECREASE: f64 = 0.2;
const NECESSARY_DECREASE: f64 = 0.8;

krylos_core::recipe! {
    /// `halpern`: the restarted Halpern iteration.
    #[derive(Clone, Copy, Debug)]
    pub struct Halpern {}
}

#[typetag::serde(name = "halpern")]
impl Accelerator for Halpern {
    fn setup<'a>(&self, map: SharedMap<'a>) -> Result<Box<dyn Acceleration + 'a>> {
        Ok(Box::new(Workspace {
            anchor: vec![0.0; map.order()],
            anchoring: Anchoring::default(),
            map,
        }))
    }
}

/// The course of the iteration since its anchor last moved, for a loop that takes the steps itself.
#[doc(hidden)]
#[derive(Default)]
pub struct Anchoring {
    steps: usize,
    /// ‖F‖ at the anchor, and when it was last seen.
    first: f64,
    latest: f64,
}

impl Anchoring {
    /// Whether no step has left the anchor.
    pub fn is_new(&self) -> bool {
        self.steps == 0
    }

    /// The steps that have.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Takes ‖F‖ at the anchor.
    pub fn begin(&mut self, norm: f64) {
        (self.first, self.latest) = (norm, norm);
    }

    /// Counts a step, and gives the anchor's share in it.
    pub fn next_pull(&mut self) -> f64 {
        self.steps += 1;
        1.0 / (self.steps + 1) as f64
    }

    /// Takes ‖F‖ at the iterate, and says whether the anchor should move there.
    pub fn is_due(&mut self, norm: f64) -> bool {
        let (decrease, before) = (norm / self.first, std::mem::replace(&mut self.latest, norm));
        decrease <= SUFFICIENT_DECREASE || decrease <= NECESSARY_DECREASE && norm > before
    }
}

struct Workspace<'a> {
    map: SharedMap<'a>,
    anchor: Vec<f64>,
    anchoring: Anchoring,
}

impl Acceleration for Workspace<'_> {
    fn step(&mut self, iterate: &mut Iterate) -> Result<()> {
        if self.anchoring.is_new() {
            self.anchor.copy_from_slice(&iterate.w);
            self.anchoring.begin(iterate.norm);
        }
        let pull = self.anchoring.next_pull();
        Space::serial().update(
            [&mut iterate.w],
            [&iterate.f, &self.anchor],
            move |[w], [f, anchor]| {
                *w = pull * anchor + (1.0 - pull) * (*w - 2.0 * f);
            },
        );
        self.map.evaluate(iterate)?;
        if self.anchoring.is_due(iterate.norm) {
            self.restart();
        }
        Ok(())
    }

    fn restart(&mut self) {
        self.anchoring = Anchoring::default();
    }
}
