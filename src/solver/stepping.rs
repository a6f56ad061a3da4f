//! The loop over time of a solver that chooses each step anew.

use super::{Breakdown, Forcing, Solver, Tape, steps_to_cover};

pub trait Stepped: Solver + Sized {
    /// Takes the water outside the driven edges, which holds for the coming step.
    fn drive(&mut self, forcing: &mut dyn Forcing, time_s: f64);

    /// One step, after which the time is `end_s`.
    fn step_to(&mut self, end_s: f64) -> Result<(), Breakdown>;

    /// [`Solver::advance`], in steps that are as nearly equal as the flow allows.
    fn march(
        &mut self,
        until_s: f64,
        forcing: &mut dyn Forcing,
        tape: &mut Tape,
    ) -> Result<(), Breakdown> {
        while self.time_s() < until_s {
            let (time_s, left_s) = (self.time_s(), until_s - self.time_s());
            self.drive(
                forcing,
                time_s + 0.5 * left_s / steps_to_cover(left_s, self.step_s()) as f64,
            );
            let steps = steps_to_cover(left_s, self.step_s());
            self.step_to(if steps == 1 { until_s } else { time_s + left_s / steps as f64 })?;
            if steps == 1 || tape.is_due(self.time_s()) {
                tape.record(self);
            }
        }
        Ok(())
    }
}

/// The share of the stable step that is taken. It rises to 1 over the first steps, while a
/// released front may speed up within one.
#[derive(Debug, Clone, Copy)]
pub struct Caution(pub f64);

impl Caution {
    pub const AT_FIRST: Self = Self(0.25);

    pub fn ease(&mut self) {
        self.0 = (1.2 * self.0).min(1.0);
    }
}
