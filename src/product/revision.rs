//! Turns the solver's reports into files, and keeps forecast.json true to them.

use std::any::Any;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use chrono::{SubsecRound, Utc};
use crossbeam::channel::{Receiver, RecvTimeoutError, Sender, unbounded};

use super::coasts::PointSummary;
use super::export::{self, Exports};
use super::figures::{self, Figures, rounded};
use super::folder::{self, Folder, GAUGES_FILE, OCEAN};
use super::gauge_series;
use super::nc::{self, Header};
use super::picture::{self, Canvas, Caption};
use super::summary::{FORMAT, OceanSummary, Timing};
use super::threat;
use super::{EventSummary, Job, Notice, SiteState, SiteSummary, State, Summary};
use crate::error::{Error, Result};
use crate::fit::Correction;
use crate::forecast::{GaugeSeries, Maps, NestResult, Report, SiteOutcome, TravelTimes, Work};

/// How often a silent solver's caller is checked for a wish to stop.
const STOP_POLL: Duration = Duration::from_millis(20);

/// [`super::publish`], with `solve` as the forecast.
pub fn publish(
    job: &Job,
    stop: &AtomicBool,
    notify: &mut dyn FnMut(Notice),
    solve: impl FnOnce(&AtomicBool, &Sender<Report>) -> Result<()> + Send,
) -> Result<Summary> {
    let (started, summary) = (Instant::now(), first_summary(job));
    let folder = Folder::claim(job.folder, &summary, job.source)?;
    let mut revision = Revision {
        job,
        folder,
        summary,
        exports: Exports::begin(job),
        gauges: Vec::new(),
        travel: TravelTimes::default(),
        started,
        notify,
    };
    let outcome = revision.begin().and_then(|()| {
        // A flag of our own, since a failure to write also has to stop the solver.
        let halt = &AtomicBool::new(stop.load(Relaxed));
        let (sender, reports) = unbounded();
        std::thread::scope(|scope| {
            let solver = std::thread::Builder::new()
                .name("forecast".into())
                .spawn_scoped(scope, move || solve(halt, &sender))
                .map_err(|cause| Error::failed(format!("cannot start the solver: {cause}")))?;
            let written = revision.follow(&reports, stop);
            halt.store(true, Relaxed);
            let solved = solver.join().unwrap_or_else(|panic| Err(crash("the solver", &*panic)));
            written.and(solved)
        })
    });
    revision.end(outcome, stop.load(Relaxed))
}

fn crash(what: &str, panic: &(dyn Any + Send)) -> Error {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
    Error::failed(format!("{what} crashed: {text}"))
}

fn first_summary(job: &Job) -> Summary {
    let event = job.event;
    let site = |name: &String| SiteSummary {
        name: name.clone(),
        bounds: (job.domain.sites.iter().find(|site| site.name == *name))
            .and_then(|site| Some(site.nests.last()?.elevation.grid.bounds())),
        state: SiteState::Running,
        error: None,
        file: None,
        picture: None,
        arrival_s: None,
        travel_time_s: None,
        max_height_m: None,
        max_runup_m: None,
        flooded_area_km2: None,
        threat: threat::NOT_YET_COMPUTED.into(),
    };
    Summary {
        format: FORMAT,
        event: EventSummary { time: Some(job.origin_time), ..EventSummary::of(event) },
        revision: job.revision,
        state: State::Running,
        error: None,
        domain: job.domain.name.clone(),
        hours: job.request.duration_s / 3600.0,
        updated: Utc::now(),
        assumptions: [
            &job.correction.records.notes[..],
            &event.assumptions,
            &job.rupture.assumptions,
            &job.assumptions,
        ]
        .concat(),
        fit: job.correction.fit.as_ref().map(|(fit, _)| fit.clone()),
        source: Some(folder::source_file(job.source_name)),
        gauges: None,
        ocean: None,
        threat_levels: job.threat_levels.clone(),
        sites: job.request.sites.iter().map(site).collect(),
        points: job.domain.points.iter().map(PointSummary::waiting).collect(),
        ensemble: job.ensemble.clone(),
        downloads: Vec::new(),
        export_errors: BTreeMap::new(),
        timings: BTreeMap::new(),
    }
}

struct Revision<'a> {
    job: &'a Job<'a>,
    folder: Folder,
    summary: Summary,
    exports: Exports,
    /// The finest series so far of each gauge.
    gauges: Vec<GaugeSeries>,
    travel: TravelTimes,
    started: Instant,
    notify: &'a mut dyn FnMut(Notice),
}

impl Revision<'_> {
    fn begin(&mut self) -> Result<()> {
        if let Some(name) = self.summary.source.take() {
            self.folder.put_bytes(&name, self.job.source)?;
            self.summary.source = Some(name);
        }
        let Correction { records, fit, .. } = self.job.correction;
        if !records.all.is_empty() {
            super::put_records(self.job.folder, records)?;
        }
        fit.iter().for_each(|(_, work)| self.time("fit", *work));
        self.announce()
    }

    /// Publishes reports until the solver ends or `stop` is set.
    fn follow(&mut self, reports: &Receiver<Report>, stop: &AtomicBool) -> Result<()> {
        while !stop.load(Relaxed) {
            match reports.recv_timeout(STOP_POLL) {
                Ok(Report::Progress { site, done }) => {
                    (self.notify)(Notice::Progress { site: site.as_deref(), done });
                }
                Ok(Report::Note(note)) => {
                    self.summary.assumptions.push(note);
                    self.announce()?;
                }
                Ok(Report::Seabed(work)) => self.time("seabed motion", work),
                Ok(Report::Travel { times, work }) => self.travel(times, work)?,
                Ok(Report::Horizon { covers_s, result }) => {
                    self.ocean(*result, covers_s / 3600.0)?
                }
                Ok(Report::Ocean { result, sites: order }) => {
                    let place =
                        |site: &SiteSummary| order.iter().position(|name| *name == site.name);
                    self.summary.sites.sort_by_key(place);
                    self.ocean(*result, self.summary.hours)?;
                }
                Ok(Report::Site { name, outcome }) => self.site(&name, outcome)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Ok(())
    }

    fn travel(&mut self, times: TravelTimes, work: Work) -> Result<()> {
        self.summary.expect_arrivals(&times);
        self.travel = times;
        self.time("travel times", work);
        // Before the first horizon they go out with it, so as not to hold it up.
        if self.summary.ocean.is_some() { self.announce() } else { Ok(()) }
    }

    fn ocean(&mut self, mut result: NestResult, hours: f64) -> Result<()> {
        let max_height_m = figures::highest(result.maps.max_height.iter().copied())
            .ok_or_else(|| Error::failed("the ocean forecast holds no finite height"))?;
        let points = &self.job.domain.points;
        let points = self.summary.estimated_points(points, &result.maps, &self.travel, hours)?;
        let file = self.put_result(OCEAN, hours, &mut result)?;
        self.summary.points = points;
        let stage =
            if hours < self.summary.hours { format!("{OCEAN} {hours} h") } else { OCEAN.into() };
        self.time(&stage, result.work);
        self.summary.ocean = Some(OceanSummary { hours, file, picture: None, max_height_m });
        self.announce()?;
        self.export()?;

        let (caption, event) = (self.caption("Ocean", hours), self.job.event);
        let draw = || picture::ocean(&result.maps, &caption, (event.lon, event.lat));
        if let (Some(name), Some(ocean)) = (self.put_picture(OCEAN, draw), &mut self.summary.ocean)
        {
            ocean.picture = Some(name);
        }
        self.announce()
    }

    fn site(&mut self, name: &str, outcome: SiteOutcome) -> Result<()> {
        let index = (self.summary.sites.iter().position(|site| site.name == name))
            .ok_or_else(|| Error::failed(format!("site {name} was reported but not asked for")))?;
        let published = match outcome {
            SiteOutcome::Complete(result) => self.complete_site(index, name, *result),
            SiteOutcome::Failed(error) => Err(error),
        };
        if let Err(error) = &published {
            self.summary.sites[index].fail(error);
        }
        self.announce()?;

        let Ok(maps) = published else { return self.export() };
        export::put_flood(&self.folder, &mut self.summary, index, &maps);
        self.export()?;
        let caption = self.caption(name, self.summary.hours);
        self.summary.sites[index].picture =
            self.put_picture(name, || picture::site(&maps, &caption));
        self.announce()
    }

    fn complete_site(&mut self, index: usize, name: &str, mut result: NestResult) -> Result<Maps> {
        let figures = Figures::of(&result.maps)?;
        let (job, travel_time_s) = (self.job, self.summary.sites[index].travel_time_s);
        let (threat, note) =
            figures.threat(job.threat_levels, travel_time_s, job.request.duration_s);
        result.notes.extend(note.map(|note| format!("{name}: {note}")));
        // The zeros of a site that the wave has yet to reach would read as no threat.
        let known = |figure: Option<f64>| figure.filter(|_| threat != threat::BEYOND_THE_HOURS);
        self.summary.sites[index] = SiteSummary {
            name: name.into(),
            bounds: Some(result.maps.elevation.grid.bounds()),
            state: SiteState::Complete,
            error: None,
            file: Some(self.put_result(name, self.summary.hours, &mut result)?),
            picture: None,
            arrival_s: figures.arrival_s,
            travel_time_s,
            max_height_m: known(Some(figures.max_height_m)),
            max_runup_m: known(figures.max_runup_m),
            flooded_area_km2: known(figures.flooded_area_km2),
            threat: threat.into(),
        };
        self.time(name, result.work);
        Ok(result.maps)
    }

    /// Writes the maps and gauges of the ocean or a site, and returns the name of the maps' file.
    fn put_result(&mut self, place: &str, hours: f64, result: &mut NestResult) -> Result<String> {
        for note in result.notes.drain(..) {
            if !self.summary.assumptions.contains(&note) {
                self.summary.assumptions.push(note);
            }
        }
        let (file, header) = (folder::map_file(place), self.header(place, hours));
        let drafts = self.folder.draft_maps(place, &header, &result.maps)?;
        drafts.into_iter().try_for_each(|draft| self.folder.place(draft))?;
        self.put_gauges(hours, result);
        Ok(file)
    }

    fn time(&mut self, stage: &str, work: Work) {
        let timing = Timing {
            published_s: rounded(self.started.elapsed().as_secs_f64(), 4),
            solver_s: rounded(work.wall_s, 4),
            solver_cpu_s: rounded(work.cpu_s, 4),
            cell_stages: work.cell_stages,
        };
        self.summary.timings.insert(stage.into(), timing);
    }

    /// A failure here makes the forecast partial, but withholds no map.
    fn put_gauges(&mut self, hours: f64, result: &mut NestResult) {
        let mut changed = false;
        for series in result.gauges.drain(..) {
            match self.gauges.iter_mut().find(|known| known.name == series.name) {
                Some(known) if known.cell_m < series.cell_m => continue,
                Some(known) => *known = series,
                None => self.gauges.push(series),
            }
            changed = true;
        }
        if changed {
            let (header, coordinates) =
                (self.header("gauges", hours), result.maps.elevation.grid.coordinates);
            let written = (self.folder).put(GAUGES_FILE, |path| {
                nc::write_gauges(
                    path,
                    &header,
                    coordinates,
                    &self.gauges,
                    &self.job.correction.records.all,
                )
            });
            if written.is_ok() {
                self.summary.gauges = Some(GAUGES_FILE.into());
            }
            let plots = |path: &std::path::Path| {
                Ok(std::fs::write(path, gauge_series::json(&self.gauges)?)?)
            };
            let written = written.and(self.folder.put(gauge_series::FILE, plots));
            self.summary.error = written.err().map(|error| error.to_string());
        }
    }

    /// Returns the picture's name. A failure is noted, and costs the forecast nothing else.
    fn put_picture(&mut self, place: &str, draw: impl FnOnce() -> Canvas) -> Option<String> {
        let name = folder::picture_file(place);
        let written = catch_unwind(AssertUnwindSafe(draw))
            .map_err(|panic| crash("drawing", &*panic))
            .and_then(|canvas| self.folder.put_bytes(&name, &canvas.png()?));
        if let Err(error) = &written {
            self.summary.assumptions.push(format!("{place} has no picture: {error}."));
        }
        written.ok().map(|()| name)
    }

    fn caption(&self, place: &str, hours: f64) -> Caption {
        let Summary { event, revision, .. } = &self.summary;
        let origin = self.job.origin_time.format("%Y-%m-%d %H:%M UTC");
        let (magnitude, hours) = (event.magnitude_text(), rounded(hours, 2));
        Caption {
            place: place.into(),
            event: format!(
                "M {magnitude}  ·  {origin}  ·  first {hours} h  ·  revision {revision}  ·  {}",
                event.id
            ),
        }
    }

    fn header(&self, subject: &str, hours: f64) -> Header {
        let summary = &self.summary;
        Header {
            title: format!("Tsunami forecast for {}: {subject}", summary.event.id),
            origin_time: Some(self.job.origin_time),
            attributes: vec![
                ("event_id", summary.event.id.as_str().into()),
                ("revision", i32::try_from(summary.revision).unwrap_or(i32::MAX).into()),
                ("domain", summary.domain.as_str().into()),
                ("hours", hours.into()),
                ("assumptions", summary.assumptions.join("\n").into()),
            ],
        }
    }

    /// Follows a publication with its exports.
    fn export(&mut self) -> Result<()> {
        let before = (self.summary.downloads.clone(), self.summary.export_errors.clone());
        self.exports.put_texts(&self.folder, &mut self.summary);
        if before.0 != self.summary.downloads || before.1 != self.summary.export_errors {
            self.announce()?;
        }
        (self.notify)(Notice::Exported(&self.summary));
        Ok(())
    }

    fn announce(&mut self) -> Result<()> {
        export::list_downloads(&self.folder, &mut self.summary);
        self.summary.updated = Utc::now().trunc_subsecs(3);
        self.folder.put_summary(&self.summary)?;
        (self.notify)(Notice::Published(&self.summary));
        Ok(())
    }

    fn end(mut self, mut outcome: Result<()>, stopped: bool) -> Result<Summary> {
        let summary = &mut self.summary;
        if outcome.is_ok()
            && !stopped
            && summary.ocean.as_ref().is_none_or(|ocean| ocean.hours < summary.hours)
        {
            outcome = Err(Error::failed("the solver ended without an ocean forecast"));
        }
        let whole = summary.error.is_none()
            && summary.sites.iter().all(|site| site.state == SiteState::Complete);
        let unfinished;
        (summary.state, unfinished) = match &outcome {
            Err(error) => {
                summary.error = Some(error.to_string());
                (State::Failed, "the forecast failed before this site was done")
            }
            Ok(()) if stopped => {
                (State::Superseded, "the forecast was stopped before this site was done")
            }
            Ok(()) => (
                if whole { State::Complete } else { State::Partial },
                "the solver ended without a result for this site",
            ),
        };
        for site in summary.sites.iter_mut().filter(|site| site.state == SiteState::Running) {
            site.fail(unfinished);
        }
        summary.fail_waiting_points();
        if matches!(summary.state, State::Failed | State::Superseded) {
            summary.stop_ensemble("the forecast did not end");
        }
        self.exports.conclude(&self.folder, &mut self.summary);
        let announced = self.announce();
        (self.notify)(Notice::Exported(&self.summary));
        outcome.and(announced).map(|()| self.summary)
    }
}
