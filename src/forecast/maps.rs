//! The maps of a nest: on its grid, and on its mesh if it has one.

use std::sync::Arc;

use crate::geo::mesh::MeshBed;
use crate::geo::{Grid, Raster};
use crate::solver::Extremes;

/// One value per cell of `elevation.grid`. Cells that were never wet hold NaN, except in
/// `elevation` and `displacement`. Cells beyond a mesh hold NaN in `displacement` too.
#[derive(Debug)]
pub struct Maps {
    /// Metres above the datum, before the earthquake.
    pub elevation: Arc<Raster>,
    /// The cells under water before the earthquake.
    pub sea: Arc<Vec<bool>>,
    /// Height of still water above the datum.
    pub still_level_m: f64,
    /// Final uplift of the ground in metres.
    pub displacement: Vec<f32>,
    /// Highest surface in metres above the sea level before the earthquake.
    pub max_height: Vec<f32>,
    /// Seconds since origin; also NaN where no wave arrived.
    pub arrival_time: Vec<f32>,
    /// `None` for the linear model, which floods nothing.
    pub flow: Option<FlowMaps>,
    /// What a mesh computed, of which the others are then a likeness.
    pub mesh: Option<MeshMaps>,
}

#[derive(Debug)]
pub struct FlowMaps {
    /// Metres.
    pub max_depth: Vec<f32>,
    /// Metres per second.
    pub max_speed: Vec<f32>,
    /// h |u|^2 in m^3/s^2.
    pub max_momentum_flux: Vec<f32>,
}

/// One value per cell of a mesh.
#[derive(Debug)]
pub struct MeshMaps {
    pub bed: Arc<MeshBed>,
    pub displacement: Vec<f32>,
    pub extremes: Extremes,
}

impl Maps {
    /// `displacement` and `extremes` are on the mesh if there is one.
    pub fn new(
        (elevation, sea, mesh): (Arc<Raster>, Arc<Vec<bool>>, Option<Arc<MeshBed>>),
        still_level_m: f64,
        displacement: Vec<f32>,
        extremes: Extremes,
    ) -> Self {
        let (displacement, extremes, mesh) = match mesh {
            None => (displacement, extremes, None),
            Some(bed) => {
                let mesh = MeshMaps { bed, displacement, extremes };
                let (displacement, extremes) = mesh.on_grid(&elevation, &sea, still_level_m as f32);
                (displacement, extremes, Some(mesh))
            }
        };
        Self {
            elevation,
            sea,
            still_level_m,
            displacement,
            max_height: extremes.height,
            arrival_time: extremes.arrival_s,
            flow: extremes.flow.map(|[max_depth, max_speed, max_momentum_flux]| FlowMaps {
                max_depth,
                max_speed,
                max_momentum_flux,
            }),
            mesh,
        }
    }
}

impl MeshMaps {
    /// The mesh's cell that speaks for each of the grid's: that at its centre, or the highest of the
    /// smaller ones whose centres it holds. The grid's sea under one that stayed dry takes a wet one
    /// nearby.
    fn sources(&self, grid: &Grid, sea: &[bool]) -> Vec<Option<u32>> {
        let (mesh, height) = (&self.bed.mesh, &self.extremes.height);
        let is_wet = |&own: &usize| !height[own].is_nan();
        let mut sources = vec![None; grid.cells()];
        mesh.cover(grid, |own, cell| {
            let near = mesh.cell_neighbours(own);
            let mut near =
                near.chain(mesh.cell_neighbours(own).flat_map(|it| mesh.cell_neighbours(it)));
            let instead = if sea[cell] && !is_wet(&own) { near.find(is_wet) } else { None };
            sources[cell] = Some(instead.unwrap_or(own) as u32);
        });
        for own in (0..height.len()).filter(is_wet) {
            let [x, y] = mesh.cell_centre(own);
            let Some(cell) = grid.cell_at(x, y) else { continue };
            if mesh.cell_area_m2(own) < grid.cell_area_m2(cell / grid.nx)
                && !sources[cell].is_some_and(|other| height[other as usize] >= height[own])
            {
                sources[cell] = Some(own as u32);
            }
        }
        sources
    }

    /// A cell's depth is its source's highest surface over the cell's own ground, so that the
    /// edge of a flood follows the grid's detail.
    fn on_grid(&self, ground: &Raster, sea: &[bool], still_level_m: f32) -> (Vec<f32>, Extremes) {
        let (mut sources, extremes) = (self.sources(&ground.grid, sea), &self.extremes);
        let take = |sources: &[Option<u32>], values: &[f32]| -> Vec<f32> {
            sources.iter().map(|source| source.map_or(f32::NAN, |t| values[t as usize])).collect()
        };
        let displacement = take(&sources, &self.displacement);
        let mut depth = vec![f32::NAN; sources.len()];
        for (cell, source) in sources.iter_mut().enumerate() {
            let Some(own) = source.map(|own| own as usize) else { continue };
            let ground_m = ground.values[cell] - still_level_m;
            // Ground that rose was deepest before it did.
            let least_m = if sea[cell] { -ground_m } else { 0.0 };
            let depth_m = extremes.height[own] - ground_m - displacement[cell];
            let undisturbed = extremes.arrival_s[own].is_nan() && ground_m < 0.0;
            if sea[cell] && !depth_m.is_nan() || depth_m > 0.0 && !undisturbed {
                depth[cell] = depth_m.max(least_m);
            } else {
                *source = None;
            }
        }
        let flow = (extremes.flow.as_ref())
            .map(|[_, speed, flux]| [depth, take(&sources, speed), take(&sources, flux)]);
        let [height, arrival_s] =
            [&extremes.height, &extremes.arrival_s].map(|of| take(&sources, of));
        (displacement, Extremes { height, arrival_s, flow })
    }
}
