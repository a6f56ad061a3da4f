//! What the models that flood share: dry ground, friction, rotation and the maxima.

use pulp::Simd;

use super::simd::Lanes;
use super::{ARRIVED, BedLevel, Extremes, Pull, Setup, Water, arrival_s};

/// A cell counts as wet, in maxima and records, at this many times the dry depth.
const WET_OVER_DRY: f32 = 10.0;
/// A discharge below this many dry depths per second, times a metre, counts as rest.
pub const REST: f32 = 1e-5;
/// No real signal is this fast; a solution that has one has broken down.
pub const ABSURD_M_PER_S: f32 = 5_000.0;
/// Arrays are padded with dry land this high.
pub const PADDING_M: f32 = 10_000.0;

/// Below this depth water has no slopes and its velocity fades: a millimetre at the scale of a
/// coast, and in proportion in a laboratory.
pub fn dry_m(smallest_cell_m: f64) -> f32 {
    (1e-3 * smallest_cell_m).min(1e-3) as f32
}

impl Setup<'_> {
    /// The bed of a cell, above still water as waves feel it.
    pub(super) fn bed_m(&self, cell: usize) -> f32 {
        BedLevel::new(self).of(self.ground().elevation[cell])
    }

    pub(super) fn first_water(&self, cell: usize) -> Water {
        let z = self.bed_m(cell);
        let still =
            Water { eta: if self.ground().sea[cell] { 0.0 } else { z }, ..Water::default() };
        let water = self.initial.map_or(still, |initial| initial[cell]);
        let eta = if water.eta < z { z } else { water.eta };
        Water { eta, h: eta - z, ..water }
    }

    /// Whether a cell has to be computed from the start.
    pub(super) fn is_astir(&self, Water { h, .. }: Water) -> bool {
        !self.skip_still_water || self.initial.is_some() && h > 0.0 || !h.is_finite()
    }
}

impl Water {
    /// From the unknowns eta, h u and h v.
    pub(super) fn of_state([eta, hu, hv]: [f32; 3], bed_m: f32, dry_m: f32) -> Self {
        let h = eta - bed_m;
        if h <= 0.0 {
            return Self { eta, ..Self::default() };
        }
        let per_depth = h.max(dry_m).recip();
        Self { eta, h, u: hu * per_depth, v: hv * per_depth }
    }

    /// Orders cells so that the last is one that is not a number, or else the fastest.
    pub(super) fn badness(self) -> u32 {
        (0.0 * self.eta + self.h.sqrt() + self.u.abs() + self.v.abs()).abs().to_bits()
    }
}

impl Pull {
    /// The new eta, h u and h v. What is drawn is the discharge of a low wave, so that a wave
    /// maker pumps no water.
    pub(super) fn applied(&self, state: [f32; 3], bed_m: f32) -> [f32; 3] {
        let still_m = (-bed_m).max(0.0);
        let target = [self.eta.max(bed_m), still_m * self.u, still_m * self.v];
        [0, 1, 2].map(|n| state[n] + self.share * (target[n] - state[n]))
    }
}

/// eta, h, u and v. Below the dry depth the velocity fades, instead of dividing by nothing.
#[inline(always)]
pub fn primitives<S: Simd>(
    [eta, hu, hv]: [Lanes<S>; 3],
    z: Lanes<S>,
    dry: Lanes<S>,
) -> [Lanes<S>; 4] {
    let h = (eta - z).max(z.splat(0.0));
    let per_depth = h / (h.max(dry) * h.max(dry));
    [eta, h, hu * per_depth, hv * per_depth]
}

/// A cell's records at the start: greatest height, arrival mark, greatest depth, speed and
/// momentum flux.
pub fn first_records(Water { eta, h, .. }: Water, is_sea: bool, dry_m: f32) -> [f32; 5] {
    let covered = h > WET_OVER_DRY * dry_m || (h > 0.0 && is_sea);
    [if covered { eta } else { f32::NEG_INFINITY }, eta, h, 0.0, 0.0]
}

/// Ground that moves with its water is no arrival.
pub fn raise_mark(mark: &mut f32, rise_m: f32) {
    *mark += if *mark < ARRIVED { rise_m } else { 0.0 };
}

impl Extremes {
    /// From the records of runs of cells.
    pub(super) fn of_records<'a>(cells: usize, runs: impl Iterator<Item = [&'a [f32]; 5]>) -> Self {
        let mut maps: [Vec<f32>; 5] = std::array::from_fn(|_| Vec::with_capacity(cells));
        for records in runs {
            for (map, values) in maps.iter_mut().zip(records) {
                let run = values.iter().zip(records[0]).take(cells - map.len());
                map.extend(
                    run.map(|(&value, height)| if height.is_finite() { value } else { f32::NAN }),
                );
            }
        }
        let [height, mut arrival, depth, speed, flux] = maps;
        arrival.iter_mut().for_each(|mark| *mark = arrival_s(*mark));
        Self { height, arrival_s: arrival, flow: Some([depth, speed, flux]) }
    }
}

/// The end of a step.
#[derive(Debug, Clone, Copy)]
pub struct Settling {
    pub dt: f32,
    pub time_s: f32,
    pub dry_m: f32,
    pub arrival_threshold_m: f32,
}

#[derive(Clone, Copy)]
pub struct Settled<S: Simd> {
    /// eta, h u and h v.
    pub state: [Lanes<S>; 3],
    pub h: Lanes<S>,
    pub velocity: [Lanes<S>; 2],
    pub speed: Lanes<S>,
    /// The speed before friction.
    pub free_speed: Lanes<S>,
}

impl Settling {
    /// Manning friction is implicit, so it can stop a flow but never turn it:
    ///
    /// ```text
    /// q <- q / (1 + dt g n^2 |u| / h^(4/3))
    /// ```
    ///
    /// The momentum then turns by the angle dt (f + u curvature), where the curvature is
    /// tan(latitude) / R.
    #[inline(always)]
    pub fn settle<S: Simd>(
        &self,
        [eta, q_x, q_y]: [Lanes<S>; 3],
        z: Lanes<S>,
        g_n2: Lanes<S>,
        [coriolis, curvature]: [Lanes<S>; 2],
    ) -> Settled<S> {
        let (one, eta) = (z.splat(1.0), z.above(eta).select(z, eta));
        let h = eta - z;
        let r = h.max(z.splat(self.dry_m)).inverse_cube_root();
        let per_depth = r * r * r;
        let free_speed = q_x.mul_add(q_x, q_y * q_y).sqrt() * per_depth;
        let drag = g_n2 * self.dt * free_speed * (per_depth * r);
        let fade = (h * (1.0 / self.dry_m)).min(one);
        let kept = fade * fade / (one + drag);
        let (q_x, q_y) = (q_x * kept, q_y * kept);
        let velocity = [q_x * per_depth, q_y * per_depth];
        let turn = velocity[0].mul_add(curvature * self.dt, coriolis * self.dt);
        let q_x = turn.mul_add(q_y, q_x);
        let state = [eta, q_x, q_y.less_product(turn, q_x)];
        Settled { state, h, velocity, speed: free_speed * kept, free_speed }
    }

    /// The records of [`first_records`], brought up to date. They are to be stored whether or not
    /// they have changed: a conditional store into pages never written is ten times slower.
    #[inline(always)]
    pub fn record<S: Simd>(&self, now: &Settled<S>, before: [Lanes<S>; 5]) -> [Lanes<S>; 5] {
        let (&Settled { h, speed, .. }, eta) = (now, now.state[0]);
        let wet = h.above(h.splat(WET_OVER_DRY * self.dry_m));
        [
            before[0].max(wet.select(eta, h.splat(f32::NEG_INFINITY))),
            before[1].marked(eta, h.splat(self.arrival_threshold_m), self.time_s),
            before[2].max(h),
            before[3].max(wet.or_zero(speed)),
            before[4].max(h * speed * speed),
        ]
    }
}
