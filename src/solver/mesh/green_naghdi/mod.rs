use std::sync::Arc;

use crate::geo::mesh::MeshBed;
use crate::solver::{Setup, Solver};

pub fn solver(_setup: &Setup, _bed: Arc<MeshBed>) -> Box<dyn Solver> {
    unimplemented!()
}
