//! The bed under still water, as the chosen model sees it.

use std::sync::Arc;

use super::case::Case;
use super::files::{Files, place};
use crate::error::{Error, Result};
use crate::geo::mesh::MeshBed;
use crate::geo::{Cells, Grid, Ground, Raster};
use crate::solver::{Method, Model, Water};

const FEWEST_NODES: usize = 8;

pub struct Basin {
    pub method: Method,
    pub elevation: Arc<Raster>,
    pub still_level_m: f64,
    /// The cells whose bed lies under still water.
    pub sea: Arc<Vec<bool>>,
    /// If present, the run is on this.
    pub mesh: Option<Arc<MeshBed>>,
    /// Thinner water is a film left on dry ground: a millimetre, and less in a laboratory.
    pub film_m: f32,
}

impl Basin {
    pub fn new(case: &Case, elevation: Raster, files: &Files) -> Result<Self> {
        let (method, still_level_m, grid) = (case.method()?, case.still_level_m, elevation.grid);
        if method.model == Model::MadsenSorensen {
            check_line(&elevation, still_level_m)?;
        }
        let low = |heights: &[f32]| heights.iter().map(|&z| z < still_level_m as f32).collect();
        let (sea, mut mesh): (Vec<bool>, _) = (low(&elevation.values), None);
        let mut smallest_m = grid.dx.min(grid.dy);
        if let Some(spec) = &case.mesh {
            let made =
                spec.make((&elevation, &sea, still_level_m), (method.mesh_usage(), 1.0), |name| {
                    files.find(name)
                });
            let made = made.map_err(|error| error.within("mesh"))?;
            let elevation = made.means(&grid, &elevation.values);
            smallest_m = made.sizes_m()[0];
            mesh = Some(Arc::new(MeshBed { mesh: made, sea: low(&elevation), elevation }));
        }
        let (elevation, sea) = (Arc::new(elevation), Arc::new(sea));
        Ok(Self {
            method,
            elevation,
            still_level_m,
            sea,
            mesh,
            film_m: 1e-3 * smallest_m.min(1.0) as f32,
        })
    }

    /// What the solver runs on.
    #[inline]
    pub fn ground(&self) -> Ground<'_> {
        Ground::new(&self.elevation, &self.sea, self.mesh.as_deref())
    }

    pub fn is_a_line(&self) -> bool {
        self.method.model == Model::MadsenSorensen
    }

    pub fn cells(&self) -> Cells<'_> {
        self.ground().cells
    }

    /// The cells, in words.
    pub fn count(&self) -> String {
        match self.cells() {
            Cells::Grid(grid) => format!("{} x {} cells", grid.nx, grid.ny),
            Cells::Mesh(mesh) => format!("{} triangles", mesh.triangles.len()),
        }
    }

    pub fn grid(&self) -> &Grid {
        &self.elevation.grid
    }

    /// Above still water, before any uplift.
    pub fn bed_m(&self, cell: usize) -> f32 {
        self.ground().elevation[cell] - self.still_level_m as f32
    }

    /// A cell filled to `eta`. Where it stays dry, its surface is the bed.
    pub fn fill(&self, cell: usize, eta: f32, u: f32, v: f32) -> Water {
        let z = self.bed_m(cell);
        match self.method.model {
            Model::Linear if self.sea[cell] => Water { eta, h: -z, u, v },
            model if model != Model::Linear && eta > z => Water { eta, h: eta - z, u, v },
            _ => Water { eta: z, ..Water::default() },
        }
    }
}

fn check_line(bed: &Raster, still_level_m: f64) -> Result<()> {
    let Grid { nx, ny, .. } = bed.grid;
    let cause = match bed.values.iter().position(|&z| z >= still_level_m as f32) {
        _ if nx.min(ny) > 1 || nx.max(ny) < FEWEST_NODES => format!(
            "runs on a line, which is a bed one cell wide and at least {FEWEST_NODES} long; this \
             has {nx} x {ny}"
        ),
        Some(cell) => {
            format!("has no shore, but the bed is dry at {}", place(bed.grid.centre(cell)))
        }
        None => return Ok(()),
    };
    Err(Error::bad_input(format!("the madsen-sorensen model {cause}")))
}
