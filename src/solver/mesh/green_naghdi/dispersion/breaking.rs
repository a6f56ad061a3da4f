//! Breaking fronts, around which dispersion is dropped so that they run on as bores.
//!
//! A front starts to break where its surface climbs at 0.6 sqrt(g h), or slopes by 30 degrees. It
//! goes on while the Froude number of its bore is above 1.3: weaker bores are undular. The zone is
//! that of the grid's solver.

use super::super::block::BLOCK;
use super::Flow;
use super::nodal::Extent;
use super::zone::{Source, Zone};

const ONSET_CLIMB: f32 = 0.6;
const ONSET_SLOPE: f32 = 0.577;
/// In a zone, the front is wherever the surface is this steep.
const LASTING_SLOPE: f32 = 0.14;
const LEAST_FROUDE: f32 = 1.3;
/// Crest and trough are sought within this many depths of a front.
const SEARCH_DEPTHS: f32 = 2.0;
/// The hydrostatic zone reaches this many of the bore's heights to each side, and fades over half
/// as many again.
const ZONE_HEIGHTS: f32 = 3.5;
/// Neither is shorter than this.
const LEAST_CELLS: f32 = 3.0;

pub struct Breaking(Zone);

/// The level at which the steepest way up (`sense` 1) or down (-1) from a node ends.
fn climb(flow: Flow, mut node: usize, sense: f32, mut left_m: f32) -> f32 {
    let cells = flow.cells.as_flattened();
    while left_m > 0.0 {
        let (mut best, mut steepest) = (None, 0.0);
        for slot in flow.geometry.slots(node / BLOCK) {
            let (other, distance_m) = flow.geometry.neighbour(node, slot);
            let [[eta, h, ..]] = cells[other];
            let slope = sense * (eta - cells[node][0][0]) / distance_m;
            if slope > steepest && (sense < 0.0 || h > flow.dry_m) {
                (best, steepest) = (Some((other, distance_m)), slope);
            }
        }
        let Some((next, distance_m)) = best else { break };
        (node, left_m) = (next, left_m - distance_m);
    }
    cells[node][0][0]
}

/// The zone of the front at a node, if its bore is strong enough to break.
fn bore(flow: Flow, node: usize) -> Option<Source> {
    let [[eta, h, ..]] = flow.cells[node / BLOCK][node % BLOCK];
    let least_m = LEAST_CELLS * flow.geometry.size_m(node);
    let search_m = (SEARCH_DEPTHS * h).max(least_m);
    let (crest, trough) = (climb(flow, node, 1.0, search_m), climb(flow, node, -1.0, search_m));
    // Between the depths h and r h, a bore has Fr^2 = r (r + 1) / 2.
    let ratio = (crest - eta + h) / (trough - eta + h).max(flow.dry_m);
    let whole_m = (ZONE_HEIGHTS * (crest - trough)).max(least_m);
    let source = Source { node, whole_m, fade_m: 0.5 * whole_m };
    (0.5 * ratio * (ratio + 1.0) > LEAST_FROUDE * LEAST_FROUDE).then_some(source)
}

impl Breaking {
    pub fn new(nodes: usize) -> Self {
        Self(Zone::new(nodes))
    }

    /// Moves the zones to where the fronts are now, and returns their nodes with the share of
    /// dispersion that each loses.
    pub fn follow(&mut self, flow: Flow, extents: &[Extent]) -> impl Iterator<Item = (usize, f32)> {
        let mut sources = Vec::new();
        for block in 0..extents.len() {
            let Extent { slope, climb, .. } = &extents[block];
            for lane in 0..BLOCK {
                let (node, slope) = (block * BLOCK + lane, slope.0[lane]);
                let starts = slope > ONSET_SLOPE || climb.0[lane] > ONSET_CLIMB;
                if starts || slope > LASTING_SLOPE && self.0.share(node) == 1.0 {
                    sources.extend(bore(flow, node));
                }
            }
        }
        self.0.spread(flow.geometry, sources);
        self.0.shares()
    }
}
