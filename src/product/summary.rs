//! forecast.json: the state and the headline figures of a revision.

use std::collections::BTreeMap;

use chrono::{DateTime, Utc};
use serde::{Deserialize, Serialize};

use super::coasts::PointSummary;
use super::ensemble::Ensemble;
use super::export::Download;
use super::threat::{self, ThreatLevels};
use crate::event::Event;
use crate::fit::Fit;
use crate::geo::Bounds;

/// The version of forecast.json and of the NetCDF products.
pub const FORMAT: u32 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub format: u32,
    pub event: EventSummary,
    pub revision: u32,
    pub state: State,
    /// Why the forecast failed or ended early, or why the gauges of a partial one could not be written.
    pub error: Option<String>,
    pub domain: String,
    /// The hours after origin that were asked for.
    pub hours: f64,
    pub updated: DateTime<Utc>,
    pub assumptions: Vec<String>,
    /// Null until a deep-sea buoy has seen a crest.
    #[serde(default)]
    pub fit: Option<Fit>,
    /// The file that holds the input, byte for byte.
    pub source: Option<String>,
    /// The file of gauge series, once there is one.
    pub gauges: Option<String>,
    /// Absent until the ocean forecast is published.
    pub ocean: Option<OceanSummary>,
    #[serde(default)]
    pub threat_levels: ThreatLevels,
    pub sites: Vec<SiteSummary>,
    /// In the domain's order.
    #[serde(default)]
    pub points: Vec<PointSummary>,
    /// Null if no members are asked for. It goes on after the forecast's own `state` has ended.
    #[serde(default)]
    pub ensemble: Option<Ensemble>,
    /// Every file in place that an operator may want.
    #[serde(default)]
    pub downloads: Vec<Download>,
    /// Why an export is missing, by its file's name.
    #[serde(default)]
    pub export_errors: BTreeMap<String, String>,
    /// By stage: `seabed motion`, a horizon such as `ocean 3 h`, `ocean`, or a site's name.
    pub timings: BTreeMap<String, Timing>,
}

impl Summary {
    /// Ends a revision that could not end itself, or cancels one. What it has published stays.
    pub fn end_early(&mut self, state: State, why: &str) {
        (self.state, self.error, self.updated) = (state, Some(why.into()), Utc::now());
        let unfinished = self.sites.iter_mut().filter(|site| site.state == SiteState::Running);
        unfinished.for_each(|site| site.fail(why));
        self.fail_waiting_points();
        self.stop_ensemble(why);
    }

    /// Tells whether there was one that still ran.
    pub fn stop_ensemble(&mut self, why: &str) -> bool {
        self.ensemble.as_mut().is_some_and(|ensemble| ensemble.stop(why))
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EventSummary {
    pub id: String,
    pub time: Option<DateTime<Utc>>,
    pub lon: f64,
    pub lat: f64,
    pub depth_km: Option<f64>,
    pub magnitude: Option<f64>,
    pub subfaults: usize,
    pub moment_nm: Option<f64>,
    pub max_slip_m: Option<f64>,
}

impl EventSummary {
    pub fn of(event: &Event) -> Self {
        Self {
            id: event.id.clone(),
            time: event.time,
            lon: event.lon,
            lat: event.lat,
            depth_km: event.depth_m.map(|depth_m| depth_m / 1000.0),
            magnitude: event.magnitude,
            subfaults: event.subfaults(),
            moment_nm: event.moment_nm(),
            max_slip_m: event.max_slip_m(),
        }
    }

    pub fn magnitude_text(&self) -> String {
        self.magnitude.map_or("?".into(), |magnitude| format!("{magnitude:.1}"))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    Running,
    Complete,
    /// The ocean is published, but a site, the file of gauges or an export failed.
    Partial,
    Failed,
    Superseded,
    Cancelled,
}

impl State {
    /// As forecast.json spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Running => "running",
            Self::Complete => "complete",
            Self::Partial => "partial",
            Self::Failed => "failed",
            Self::Superseded => "superseded",
            Self::Cancelled => "cancelled",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OceanSummary {
    /// The hours after origin that the ocean's files cover so far.
    pub hours: f64,
    pub file: String,
    /// Absent until the picture follows the file.
    pub picture: Option<String>,
    pub max_height_m: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SiteSummary {
    pub name: String,
    /// The edges of its map, known before the map is.
    pub bounds: Option<Bounds>,
    pub state: SiteState,
    pub error: Option<String>,
    pub file: Option<String>,
    pub picture: Option<String>,
    pub arrival_s: Option<f64>,
    /// When the first wave can be there, however low it is.
    pub travel_time_s: Option<f64>,
    pub max_height_m: Option<f64>,
    pub max_runup_m: Option<f64>,
    pub flooded_area_km2: Option<f64>,
    /// The name of a threat level, or `not yet computed`, `beyond the hours covered` or `failed`.
    pub threat: String,
}

impl SiteSummary {
    pub(super) fn fail(&mut self, why: impl ToString) {
        self.state = SiteState::Failed;
        self.error = Some(why.to_string());
        self.threat = threat::FAILED.into();
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SiteState {
    Running,
    Complete,
    Failed,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Timing {
    /// Seconds from the start of the forecast until this stage's files were in place.
    pub published_s: f64,
    pub solver_s: f64,
    pub solver_cpu_s: f64,
    pub cell_stages: u64,
}
