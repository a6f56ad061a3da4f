//! What lies beyond a nest's edge.

use super::Water;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Boundary {
    Wall,
    /// The water outside stays as it was at the start, and waves leave into it.
    Open,
    /// Joined to the opposite side, which must be periodic too.
    Periodic,
    /// The water outside comes from a [`Forcing`]; outgoing waves still leave.
    Driven,
}

/// The middle of one driven face.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct EdgePoint {
    pub x: f64,
    pub y: f64,
    /// The unit normal that points out of the nest.
    pub outward: [f32; 2],
    /// Depth of still water in the cell inside; zero on land.
    pub depth_m: f32,
}

/// Supplies the water just outside the driven edges.
pub trait Forcing {
    /// One value per edge point. A dry value closes the face.
    fn outside(&mut self, time_s: f64, water: &mut [Water]);
}

/// For a nest with no driven edge.
pub struct Unforced;

impl Forcing for Unforced {
    fn outside(&mut self, _time_s: f64, water: &mut [Water]) {
        water.fill(Water::default());
    }
}

/// The side that an outward normal faces most: west, east, south or north, from 0.
pub fn faced_side([x, y]: [f32; 2]) -> usize {
    if x.abs() >= y.abs() { usize::from(x > 0.0) } else { 2 + usize::from(y > 0.0) }
}

impl Water {
    /// What a [`Forcing`] gave, as it stands over the bed inside the edge. Over a deeper bed than
    /// its own, it keeps its discharge and not its velocity.
    pub(super) fn over(self, bed_m: f32) -> Self {
        if self.h == 0.0 {
            return Self::default();
        }
        let h = (self.eta - bed_m).max(f32::MIN_POSITIVE);
        let slower = (self.h / h).min(1.0);
        Self { eta: self.eta, h, u: self.u * slower, v: self.v * slower }
    }

    /// Whether the result of [`Water::over`] stands above that bed.
    pub(super) fn reaches_in(self) -> bool {
        self.h > f32::MIN_POSITIVE || self.eta.is_nan()
    }
}
