//! The nonlinear shallow-water equations, by second-order finite volumes with wetting and drying.
//!
//! With surface eta, bed z, depth h = eta - z and velocity u:
//!
//! ```text
//! d(eta)/dt + div(h u) = dz/dt
//! d(h u)/dt + div(h u u) + g h grad(eta) = -f k x h u - g n^2 |u| u / h^(1/3)
//! ```
//!
//! The unknowns are eta, h u and h v at cell centres. Slopes of eta, h, u and v are limited, the
//! faces use [`crate::solver::riemann`], and time advances by an SSP Runge-Kutta scheme.

mod activity;
mod finish;
mod ghosts;
mod layout;
mod stage;
mod sweep;

use rayon::prelude::*;

use self::activity::Activity;
use self::finish::{Finish, Finished, Rates};
use self::ghosts::Ghosts;
use self::layout::{GHOST_ROWS, Layout, PAD, Rows};
use self::sweep::{Band, Step, Workspace};
use super::{RowMetric, bands, breakdown};
use crate::geo::{Coordinates, Grid, sphere};
use crate::solver::simd::{Aligned, parts, parts_mut};
use crate::solver::{
    ARRIVED, BedLevel, Boundary, Breakdown, Extremes, Forcing, GRAVITY, InstructionSet, Scheme,
    Setup, Solver, Tape, Water, arrival_s, steps_to_cover,
};

/// The share of the stability limit that a step takes. Above 0.97, oblique waves on oblong cells
/// would grow.
const SAFETY: f64 = 0.96;
/// A cell counts as wet, in maxima and records, at this many times the dry depth.
const WET_OVER_DRY: f32 = 10.0;
/// The padding of the rows is dry land this high.
const PADDING_M: f32 = 10_000.0;
/// No real signal is this fast; a solution that has one has broken down.
const ABSURD_M_PER_S: f32 = 5_000.0;
/// A band with fewer cells costs more to hand to another thread than to compute.
const LEAST_BAND_CELLS: usize = 2_000;
/// A band with fewer rows spends too much on those beyond its ends.
const LEAST_BAND_ROWS: usize = 12;

pub struct ShallowWater {
    grid: Grid,
    layout: Layout,
    scheme: Scheme,
    instructions: InstructionSet,
    metrics: Vec<RowMetric>,
    curvature: Vec<f32>,
    bed: Aligned,
    bed_moved: bool,
    friction: Aligned,
    /// The present state, and the one that a step writes.
    states: [Aligned; 2],
    /// For each row: greatest height, arrival mark, greatest depth, speed and momentum flux.
    extremes: Aligned,
    ghosts: Ghosts,
    activity: Activity,
    workspaces: Vec<Workspace>,
    /// Below this depth water has no slopes and its velocity fades.
    dry_m: f32,
    arrival_threshold_m: f32,
    /// Over the whole grid at the start; they cover the cells that a step leaves out.
    first_rates: Rates,
    rates: Rates,
    /// Rises to 1 over the first steps, while a released front may speed up within one step.
    caution: f64,
    time_s: f64,
    cell_stages: u64,
}

impl ShallowWater {
    pub fn new(setup: &Setup) -> Self {
        let grid = setup.elevation.grid;
        let periodic = [0, 2].map(|side| setup.boundaries[side] == Boundary::Periodic);
        let layout @ Layout { nx, ny, stride, .. } = Layout::new(grid.nx, grid.ny, periodic);
        let level = BedLevel::new(setup);
        let bed_of = |cell: usize| level.of(setup.elevation.values[cell]);
        let start = |cell: usize| {
            let z = bed_of(cell);
            let still = Water { eta: if setup.sea[cell] { 0.0 } else { z }, ..Water::default() };
            let water = setup.initial.map_or(still, |initial| initial[cell]);
            let eta = if water.eta < z { z } else { water.eta };
            Water { eta, h: eta - z, ..water }
        };
        // A millimetre at the scale of a coast, and in proportion in a laboratory.
        let dry_m = (1e-3 * grid.dy_m().min(grid.dx_m(grid.y0))).min(1e-3) as f32;
        let metrics: Vec<_> = (0..ny).map(|j| RowMetric::new(&grid, j)).collect();
        let mut activity = Activity::new(nx, ny, setup.scheme.stages().len(), periodic);

        let mut bed = Aligned::zeros((ny + 2 * GHOST_ROWS) * stride);
        bed.fill(PADDING_M);
        let mut state = Aligned::zeros(3 * bed.len());
        state.chunks_mut(3 * stride).for_each(|row| row[..stride].fill(PADDING_M));
        let mut extremes = Aligned::zeros(5 * ny * stride);
        let mut rates = Rates::default();
        for (j, row) in extremes.chunks_mut(5 * stride).enumerate() {
            let [height, arrival, depth, ..] = parts_mut::<5>(row);
            for i in 0..nx {
                let (Water { eta, h, u, v }, place) = (start(j * nx + i), (i as isize, j as isize));
                bed[layout.in_bed(place)] = bed_of(j * nx + i);
                let at = layout.in_state(place);
                (state[at], state[at + stride], state[at + 2 * stride]) = (eta, h * u, h * v);
                let covered = h > WET_OVER_DRY * dry_m || (h > 0.0 && setup.sea[j * nx + i]);
                height[PAD + i] = if covered { eta } else { f32::NEG_INFINITY };
                (arrival[PAD + i], depth[PAD + i]) = (eta, h);
                if h > 0.0 {
                    rates = rates.max(Rates::of_cell(h, u, v, &metrics[j]));
                }
                if !setup.skip_still_water || setup.initial.is_some() && h > 0.0 || !h.is_finite() {
                    activity.stir(j, i..i + 1);
                }
            }
        }

        let curvature = |j| match grid.coordinates {
            Coordinates::LonLat => (grid.y(j).to_radians().tan() / sphere::RADIUS_M) as f32,
            Coordinates::Metres => 0.0,
        };
        Self {
            grid,
            layout,
            scheme: setup.scheme,
            instructions: setup.instructions,
            metrics,
            curvature: (0..ny).map(curvature).collect(),
            bed,
            bed_moved: true,
            friction: friction_rows(setup.manning, layout),
            states: [state.clone(), state],
            extremes,
            ghosts: Ghosts::new(&grid, layout, setup.boundaries, &setup.sea, start),
            activity,
            workspaces: Vec::new(),
            dry_m,
            arrival_threshold_m: setup.arrival_threshold_m,
            first_rates: rates,
            rates,
            caution: 0.25,
            time_s: setup.start_s,
            cell_stages: 0,
        }
    }

    fn step(&mut self, dt: f64) -> Finished {
        self.activity.update_spans();
        let Activity { spans, stirred, .. } = &mut self.activity;
        let work: Vec<usize> =
            spans.iter().map(|span| span.end.min(self.layout.nx) - span.start).collect();
        let (layout, stages) = (self.layout, self.scheme.stages());
        let (bands, stride) = (bands(&work, LEAST_BAND_CELLS, LEAST_BAND_ROWS), layout.stride);
        while self.workspaces.len() < bands.len() {
            self.workspaces.push(Workspace::new(layout, stages.len()));
        }
        let [start, end] = &mut self.states;
        self.ghosts.fill(start, &self.bed);
        let finish = Finish {
            layout,
            metrics: &self.metrics,
            curvature: &self.curvature,
            bed: &self.bed,
            friction: &self.friction,
            dt: dt as f32,
            time_s: (self.time_s + dt) as f32,
            dry_m: self.dry_m,
            arrival_threshold_m: self.arrival_threshold_m,
        };
        let (metrics, bed, ghosts) = (&self.metrics, &self.bed, &self.ghosts);
        let step = Step { layout, metrics, bed, start, ghosts, spans, stages, finish };

        let mut to = &mut end[GHOST_ROWS * 3 * stride..];
        let (mut extremes, mut stirred) = (&mut self.extremes[..], &mut stirred[..]);
        let jobs: Vec<Band> = (bands.iter().zip(&mut self.workspaces))
            .map(|(rows, workspace)| Band {
                step: &step,
                rows: rows.clone(),
                to: to.split_off_mut(..rows.len() * 3 * stride).expect("bands tile the rows"),
                extremes: extremes.split_off_mut(..rows.len() * 5 * stride).expect("likewise"),
                stirred: stirred.split_off_mut(..rows.len()).expect("likewise"),
                workspace,
            })
            .collect();
        let results = jobs.into_par_iter().map(|band| self.instructions.run(band));
        let finished = results.reduce(Finished::default, Finished::merge);
        std::mem::swap(start, end);
        self.activity.stale |= finished.spread;
        self.cell_stages += (stages.len() * work.iter().sum::<usize>()) as u64;
        finished
    }

    /// A cell that is not a number, or else the fastest.
    fn worst_cell(&self) -> usize {
        let badness = |&cell: &usize| {
            let Water { eta, h, u, v } = self.water(cell);
            (0.0 * eta + h.sqrt() + u.abs() + v.abs()).abs().to_bits()
        };
        (0..self.grid.cells()).max_by_key(badness).unwrap_or(0)
    }
}

/// g n^2 in stored rows: one for a single n, or one for each row of the grid.
fn friction_rows(manning: &[f32], layout: Layout) -> Aligned {
    let mut rows = Aligned::zeros(manning.len().div_ceil(layout.nx) * layout.stride);
    for (row, values) in rows.chunks_mut(layout.stride).zip(manning.chunks(layout.nx)) {
        for (g_n2, n) in row[PAD..PAD + layout.nx].iter_mut().zip(values.iter().cycle()) {
            *g_n2 = GRAVITY * n * n;
        }
    }
    rows
}

impl Solver for ShallowWater {
    fn time_s(&self) -> f64 {
        self.time_s
    }

    fn step_s(&self) -> f64 {
        let (limit, rates) = (self.scheme.courant_limit(), self.rates.max(self.first_rates));
        let longest_s =
            (limit.sum / f64::from(rates.sum)).min(limit.single / f64::from(rates.single));
        SAFETY * self.caution * longest_s
    }

    fn advance(
        &mut self,
        until_s: f64,
        forcing: &mut dyn Forcing,
        tape: &mut Tape,
    ) -> Result<(), Breakdown> {
        if std::mem::take(&mut self.bed_moved) {
            self.ghosts.copy_bed(&mut self.bed);
        }
        while self.time_s < until_s {
            let left_s = until_s - self.time_s;
            let midway_s =
                self.time_s + 0.5 * left_s / steps_to_cover(left_s, self.step_s()) as f64;
            let outside =
                self.ghosts.drive(forcing, midway_s, &self.bed, &self.metrics, &mut self.activity);
            self.rates = self.rates.max(outside);
            let steps = steps_to_cover(left_s, self.step_s());
            let dt = left_s / steps as f64;

            let finished = self.step(dt);
            self.time_s = if steps == 1 { until_s } else { self.time_s + dt };
            let smallest_cell_m = self
                .grid
                .dx_m(self.grid.y0)
                .min(self.grid.dx_m(self.grid.y(self.grid.ny - 1)))
                .min(self.grid.dy_m());
            if finished.broken || finished.rates.single * smallest_cell_m as f32 > ABSURD_M_PER_S {
                return Err(breakdown(&self.grid, self.worst_cell(), self.time_s));
            }
            self.rates = finished.rates;
            self.caution = (1.2 * self.caution).min(1.0);
            if steps == 1 || tape.is_due(self.time_s) {
                tape.record(self);
            }
        }
        Ok(())
    }

    fn raise_bed(&mut self, first: usize, rise_m: &[f32]) {
        let (place, stride) = (self.layout.place(first), self.layout.stride);
        let (i, j) = (place.0 as usize, place.1 as usize);
        let add =
            |values: &mut [f32]| values.iter_mut().zip(rise_m).for_each(|(v, rise)| *v += rise);
        add(&mut self.bed[self.layout.in_bed(place)..]);
        for state in &mut self.states {
            add(&mut state[self.layout.in_state(place)..]);
        }
        let marks = &mut self.extremes[(5 * j + 1) * stride + PAD + i..];
        for (mark, rise) in marks.iter_mut().zip(rise_m) {
            *mark += if *mark < ARRIVED { *rise } else { 0.0 };
        }
        // Land that stays dry has no part in this; the sea beside it is stirred, and finds it.
        let bed = &self.bed[self.layout.in_bed(place)..];
        let eta = &self.states[0][self.layout.in_state(place)..];
        let moves = |&k: &usize| (rise_m[k] != 0.0 && eta[k] > bed[k]) || !rise_m[k].is_finite();
        if let (Some(a), Some(b)) = ((0..rise_m.len()).find(moves), (0..rise_m.len()).rfind(moves))
        {
            self.activity.stir(j, i + a..i + b + 1);
        }
        self.bed_moved = true;
    }

    fn water(&self, cell: usize) -> Water {
        let (place, stride, state) = (self.layout.place(cell), self.layout.stride, &self.states[0]);
        let at = self.layout.in_state(place);
        let (eta, h) = (state[at], state[at] - self.bed[self.layout.in_bed(place)]);
        if h <= 0.0 {
            return Water { eta, ..Water::default() };
        }
        let per_depth = h.max(self.dry_m).recip();
        Water { eta, h, u: state[at + stride] * per_depth, v: state[at + 2 * stride] * per_depth }
    }

    fn extremes(&self) -> Extremes {
        let mut maps: [Vec<f32>; 5] =
            std::array::from_fn(|_| Vec::with_capacity(self.grid.cells()));
        for row in self.extremes.chunks(5 * self.layout.stride) {
            let arrays = parts::<5>(row).map(|array| &array[PAD..PAD + self.layout.nx]);
            for (map, array) in maps.iter_mut().zip(arrays) {
                let cells = array.iter().zip(arrays[0]);
                map.extend(
                    cells.map(|(&value, height)| if height.is_finite() { value } else { f32::NAN }),
                );
            }
        }
        let [height, mut arrival, depth, speed, flux] = maps;
        arrival.iter_mut().for_each(|mark| *mark = arrival_s(*mark));
        Extremes { height, arrival_s: arrival, flow: Some([depth, speed, flux]) }
    }

    fn cell_stages(&self) -> u64 {
        self.cell_stages
    }
}
