//! From the seabed's grid to the means over a mesh's cells, or to points.

use super::Blend;
use crate::geo::mesh::Mesh;
use crate::rupture::Seabed;
use crate::solver::Solver;

pub struct UnderMesh {
    /// A cell of the mesh, one of the seabed's, and its weight; in the order of the first.
    taps: Vec<(u32, u32, f32)>,
    /// The uplift so far in every cell.
    applied: Vec<f32>,
}

impl UnderMesh {
    pub fn new(seabed: &Seabed, mesh: &Mesh) -> Self {
        let from = seabed.grid;
        let (mut taps, mut own) = (Vec::new(), Vec::new());
        for cell in (0..mesh.cells()).filter(|_| !seabed.frames.is_empty()) {
            own.clear();
            for ([x, y], share) in mesh.sample_points(cell, &from) {
                let corners = from.cell_at(x, y).map(|_| from.bilinear(x, y)).into_iter().flatten();
                own.extend(corners.map(|(source, weight)| (source, share as f32 * weight)));
            }
            own.sort_by_key(|tap| tap.0);
            taps.extend(own.chunk_by(|a, b| a.0 == b.0).map(|same| {
                let weight = same.iter().map(|tap| tap.1).sum();
                (cell as u32, same[0].0 as u32, weight)
            }));
        }
        Self { taps, applied: vec![0.0; mesh.cells()] }
    }

    pub fn at_points(seabed: &Seabed, points: &[(f64, f64)]) -> Self {
        let from = seabed.grid;
        let inside = (0..).zip(points).filter(|&(_, &(x, y))| from.cell_at(x, y).is_some());
        let taps = inside.flat_map(|(cell, &(x, y))| {
            from.bilinear(x, y).map(|(source, weight)| (cell, source as u32, weight))
        });
        Self { taps: taps.collect(), applied: vec![0.0; points.len()] }
    }

    pub fn feels(&self, frame: &[f32]) -> bool {
        self.taps.iter().any(|&(_, source, _)| frame[source as usize] != 0.0)
    }

    pub fn lift(&mut self, blend: &Blend, solver: &mut dyn Solver) {
        let mut uplift = vec![0.0; self.applied.len()];
        for (frame, share) in blend {
            for &(cell, source, weight) in &self.taps {
                uplift[cell as usize] += weight * share * frame[source as usize];
            }
        }
        let mut rise = std::mem::replace(&mut self.applied, uplift);
        rise.iter_mut().zip(&self.applied).for_each(|(before, now)| *before = now - *before);
        solver.raise_bed(0, &rise);
    }

    pub fn displacement(&self) -> Vec<f32> {
        self.applied.clone()
    }
}
