//! Where the sea is.

use std::sync::LazyLock;

use crate::domain::Domain;
use crate::geo::Grid;
use crate::geo::sphere::{METRES_PER_DEGREE, distance_m};

type Cells = (Grid, Vec<bool>);

/// The embedded world's sea. It is unpacked at its first use, which most events never come to.
pub struct Sea(LazyLock<Option<Cells>>);

impl Sea {
    pub fn of_the_world() -> Self {
        Self(LazyLock::new(|| Domain::sea_of_the_world().ok()))
    }

    /// Unpacks the map now, so that no earthquake has to wait for that.
    pub fn prepared(self) -> Self {
        LazyLock::force(&self.0);
        self
    }

    /// Distance to the nearest cell of sea, if that is `within_m`. What the map does not cover
    /// counts as sea, so that no event is ignored for want of a map.
    pub fn distance_m(&self, (lon, lat): (f64, f64), within_m: f64) -> Option<f64> {
        let Some((grid, sea)) = &*self.0 else { return Some(0.0) };
        let Some(home) = grid.cell_at(lon, lat).filter(|&cell| !sea[cell]) else {
            return Some(0.0);
        };
        let (i0, j0) = (home % grid.nx, home / grid.nx);
        let rows = (within_m / grid.dy_m()) as usize + 1;
        let poleward = (lat.abs() + within_m / METRES_PER_DEGREE).min(89.0);
        let columns = ((within_m / grid.dx_m(poleward)) as usize + 1).min(grid.nx / 2);
        (j0.saturating_sub(rows)..(j0 + rows + 1).min(grid.ny))
            .flat_map(|j| {
                (0..=2 * columns).map(move |k| j * grid.nx + (i0 + grid.nx + k - columns) % grid.nx)
            })
            .filter(|&cell| sea[cell])
            .map(|cell| distance_m((lon, lat), grid.centre(cell)))
            .reduce(f64::min)
            .filter(|&nearest_m| nearest_m <= within_m)
    }
}
