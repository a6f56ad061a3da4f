//! Solvers on a line: a grid one cell wide.

use super::{Setup, Solver};

pub fn solver(_setup: &Setup) -> Box<dyn Solver> {
    unimplemented!()
}

/// The model's own solitary wave: its surface and velocity at a distance from the crest.
pub fn solitary(_height_m: f64, _depth_m: f64) -> impl Fn(f64) -> [f64; 2] {
    |_| unimplemented!()
}
