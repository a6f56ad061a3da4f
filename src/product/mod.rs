//! Results become the files of a revision: NetCDF, pictures and forecast.json.

mod coasts;
mod ensemble;
mod export;
mod figures;
#[cfg(test)]
mod fixtures;
mod folder;
mod gauge_series;
mod jobs;
mod nc;
pub mod nest_picture;
mod observed;
pub mod picture;
mod reading;
mod revision;
mod study;
mod summary;
#[cfg(test)]
mod tests;
mod threat;

use std::path::Path;
use std::sync::atomic::AtomicBool;

use chrono::{DateTime, Utc};

pub use coasts::Coast;
pub use ensemble::{Band, Ensemble, EnsembleState, Host, Odds, Plan};
pub use export::{BULLETIN_FILE, CAP_FILE, Cap};
pub use folder::TEMPORARY_PREFIX;
pub use jobs::{Cluster, run_job};
pub use observed::put_records;
pub use reading::Reading;
pub use study::publish_study;
pub use summary::{EventSummary, SiteState, SiteSummary, State, Summary};
pub use threat::ThreatLevels;

use crate::domain::Domain;
use crate::error::Result;
use crate::event::Event;
use crate::fit::Correction;
use crate::forecast::{self, Purpose, Request};
use crate::rupture::Rupture;

/// All that goes into one revision.
pub struct Job<'a> {
    pub event: &'a Event,
    /// The event's origin time, or what stands in for it.
    pub origin_time: DateTime<Utc>,
    /// The caller's own assumptions, such as where a missing origin time came from.
    pub assumptions: Vec<String>,
    /// The records, and what they have made of the event.
    pub correction: &'a Correction,
    pub rupture: &'a Rupture,
    /// The input's file name (for its extension) and its bytes.
    pub source_name: &'a str,
    pub source: &'a [u8],
    pub domain: &'a Domain,
    pub request: &'a Request,
    pub threat_levels: &'a ThreatLevels,
    pub revision: u32,
    /// The revision's folder; made if it is missing.
    pub folder: &'a Path,
    /// The folder that the event's revisions share, where its CAP messages are remembered.
    pub event_folder: Option<&'a Path>,
    pub cap: &'a Cap,
    /// The one that is to follow.
    pub ensemble: Option<Ensemble>,
    pub cluster: Option<&'a Cluster>,
}

/// What a caller of [`publish`] hears, on its own thread.
pub enum Notice<'a> {
    /// The share done of the ocean (`site` is `None`) or of one site, from 0 to 1.
    Progress { site: Option<&'a str>, done: f64 },
    /// forecast.json now holds this, and every file that it names is in place.
    Published(&'a Summary),
    /// The summary just published is also what CAP and the other exports say.
    Exported(&'a Summary),
}

/// Runs the forecast on other threads and writes each product on this one as it comes.
///
/// Returns the last summary, which is `complete`, `partial`, or `superseded` if `stop` was set.
/// On an error forecast.json says `failed` and why, if it could be written at all.
pub fn publish(job: &Job, stop: &AtomicBool, notify: &mut dyn FnMut(Notice)) -> Result<Summary> {
    let (domain, rupture, request) = (job.domain, job.rupture, job.request);
    revision::publish(job, stop, notify, |stop, reports| {
        let Some(cluster) = job.cluster else {
            return forecast::run(domain, rupture, request, stop, reports);
        };
        let elsewhere = |sites| {
            let order =
                jobs::Order::new(false, cluster, domain, &Request { sites, ..request.clone() });
            jobs::Sites { order, domain, rupture, stop, reports }.run(cluster)
        };
        forecast::run_for(Purpose::Shared(&elsewhere), domain, rupture, request, stop, reports)
    })
}

/// Keeps other forecasts out of a folder for as long as the result is held.
pub fn lock(folder: &Path) -> Result<impl Sized + use<>> {
    folder::Folder::lock(folder)
}
