//! A problem as it was given, and as it is solved and judged.

use krylos_core::Result;
use krylos_program::rows::{Problem, Squares, Update};
use krylos_program::{Judge, Point};

pub(super) struct Posed<'a> {
    pub(super) given: Problem<'a>,
    /// With its squares as rotated cones, if it has any.
    rotated: Option<Problem<'a>>,
    /// That change, on the listed rows.
    pub(super) squares: Squares,
}

impl<'a> Posed<'a> {
    pub(super) fn new(given: Problem<'a>) -> Self {
        let (rotated, squares) = given.rotated().unzip();
        Self {
            given,
            rotated,
            squares: squares.unwrap_or_default(),
        }
    }

    pub(super) fn get(&self) -> &Problem<'a> {
        self.rotated.as_ref().unwrap_or(&self.given)
    }

    pub(super) fn judge(&self) -> Result<(Judge, Point)> {
        Ok((Judge::new(self.get())?, Point::default()))
    }

    /// Says whether the stored program has another shape now, and whether its cones or its listed pattern have.
    pub(super) fn update(&mut self, update: Update) -> Result<[bool; 2]> {
        let is_reshaped = self.given.update(update)?;
        if self.rotated.is_none() && !update.has_matrices() {
            return Ok([is_reshaped, false]);
        }
        let has_changed = self.rotate();
        Ok([is_reshaped || has_changed, has_changed])
    }

    /// The same for another problem of this one's pattern.
    pub(super) fn replace(&mut self, given: Problem<'a>) -> [bool; 2] {
        self.given = given;
        [self.rotate(); 2]
    }

    /// Finds the squares anew, and says whether they or their pattern have changed.
    fn rotate(&mut self) -> bool {
        let (rotated, squares) = self.given.rotated().unzip();
        let squares = squares.unwrap_or_default();
        let [old, new] = [&self.rotated, &rotated].map(|problem| {
            let a = problem
                .as_ref()
                .and_then(|problem| problem.program().a.stored());
            a.map(|a| (&a.pointers, &a.indices))
        });
        let has_changed = squares != self.squares || old != new;
        (self.rotated, self.squares) = (rotated, squares);
        has_changed
    }
}
