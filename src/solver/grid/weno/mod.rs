//! High-order finite volumes on a grid: shallow water with WENO, and Green-Naghdi.

use crate::solver::{Setup, Solver};

pub fn solver(_setup: &Setup) -> Box<dyn Solver> {
    unimplemented!()
}
