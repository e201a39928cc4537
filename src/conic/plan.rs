//! In which units an engine is given the program, and after which reductions.

use krylos_core::Result;
use krylos_program::presolve::{Presolved, Reduction};
use krylos_program::{Program, Tracker, Units};

/// The choices of an attempt. The first takes the reductions that can cost accuracy or leave out what matters,
/// and each later one changes something.
#[derive(Clone)]
pub(super) struct Plan {
    pub(super) is_in_own_units: bool,
    /// A new origin, with the units about it.
    centre: Option<(Vec<f64>, Units)>,
    pub(super) presolves: bool,
    pub(super) is_thorough: bool,
    pub(super) far_data: bool,
    pub(super) face: bool,
}

impl Plan {
    pub(super) fn first(presolves: bool, tracker: &mut Tracker) -> Result<Self> {
        Ok(Self {
            is_in_own_units: tracker.units()?.differ_from_given(),
            centre: None,
            presolves,
            is_thorough: false,
            far_data: true,
            face: true,
        })
    }

    /// Moves the origin to the best point so far, if that may help.
    pub(super) fn recentre(&mut self, tracker: &mut Tracker) -> Result<bool> {
        let centre = tracker.centre()?;
        Ok(centre.map(|centre| self.centre = Some(centre)).is_some())
    }

    /// Changes between the given units and the program's own, if they differ enough to matter.
    pub(super) fn change_units(&mut self, tracker: &mut Tracker) -> Result<bool> {
        let [least, most] = tracker.units()?.range();
        (self.is_in_own_units, self.centre) = (!self.is_in_own_units, None);
        Ok(most - least >= 5.0)
    }

    /// Makes the reductions that engines start with, and then takes the `dual` if that is given.
    pub(super) fn presolve<'p>(
        &self,
        program: &'p Program<'p>,
        dual: Option<Reduction>,
        tracker: &mut Tracker,
    ) -> Result<Presolved<'p>> {
        let has_intervals = program.intervals().next().is_some();
        let (edits, far_data) = (
            self.presolves && has_intervals,
            self.far_data && has_intervals,
        );
        // Far data go first, since the other reductions would spread them.
        let first = [
            (edits, Reduction::ShortRows),
            (far_data, Reduction::FarBounds),
            (far_data, Reduction::FarCosts),
        ];
        let is_thorough = self.is_thorough;
        let dependent = [(
            edits && dual.is_some(),
            Reduction::DependentRows { is_thorough },
        )];
        let repeated = Reduction::REPEATED.map(|reduction| (edits, reduction));
        let reductions = [
            chosen(first),
            chosen(repeated),
            chosen(dependent),
            Vec::from_iter(dual.filter(|_| self.presolves)),
        ]
        .concat();
        let mut presolved = match &self.centre {
            Some((origin, units)) => Presolved::in_units(program, units, Some(origin))?,
            None if self.is_in_own_units => Presolved::in_units(program, &*tracker.units()?, None)?,
            None => Presolved::in_units(program, &tracker.units()?.as_given(program), None)?,
        };
        presolved.reduce(&reductions, tracker.cancellation())?;
        Ok(presolved)
    }
}

pub(super) fn chosen<const N: usize>(reductions: [(bool, Reduction); N]) -> Vec<Reduction> {
    (reductions.into_iter())
        .filter_map(|(is_chosen, reduction)| is_chosen.then_some(reduction))
        .collect()
}

pub(super) fn has_far_data(applied: &[Reduction]) -> bool {
    applied.contains(&Reduction::FarBounds) || applied.contains(&Reduction::FarCosts)
}
