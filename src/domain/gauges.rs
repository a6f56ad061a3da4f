//! Where a gauge is recorded.

use super::{Gauge, Nest, Site};
use crate::geo::Ground;

/// A gauge on land moves to the nearest water within this many cells, or [`REACH_M`] if more.
const REACH_CELLS: usize = 3;
const REACH_M: f64 = 500.0;

impl Nest {
    pub fn holds(&self, gauge: &Gauge) -> bool {
        self.ground().cells.at(gauge.lon, gauge.lat).is_some()
    }

    pub fn has_sea_at(&self, x: f64, y: f64) -> bool {
        let Ground { cells, sea, .. } = self.ground();
        cells.at(x, y).is_some_and(|cell| sea[cell])
    }

    /// The sea cell in which the nest records a gauge.
    pub fn water_near(&self, gauge: &Gauge) -> Option<usize> {
        let (Ground { cells, sea, .. }, place) = (self.ground(), (gauge.lon, gauge.lat));
        let own = Some(cells.at(gauge.lon, gauge.lat)?).filter(|&own| sea[own]);
        own.or_else(|| cells.nearest(place, (REACH_CELLS, REACH_M), |cell| sea[cell]))
    }
}

impl Site {
    /// The level of the finest nest that has water at or near a gauge.
    pub fn level_of(&self, gauge: &Gauge) -> Option<usize> {
        self.nests.iter().rposition(|nest| nest.water_near(gauge).is_some())
    }
}
