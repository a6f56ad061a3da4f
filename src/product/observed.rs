//! records.json: the records that the page draws over the gauges. The service keeps it up to date
//! after its revision has ended.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use serde_json::json;

use super::folder::TEMPORARY_PREFIX;
use super::summary::FORMAT;
use crate::error::{Error, Result};
use crate::records::{Record, Records};

pub const FILE: &str = "records.json";
/// In gauges.nc, samples farther apart than this are not joined.
const LONGEST_GAP_S: f64 = 600.0;

/// Replaces the file in a revision's folder, whole or not at all.
pub fn put_records(folder: &Path, records: &Records) -> Result<()> {
    let series = |Record { gauge, wave, .. }: &Record| {
        let (times, levels): (Vec<_>, Vec<_>) =
            wave.iter().map(|&(time_s, eta)| (time_s as i64, (1e3 * eta).round() as i64)).unzip();
        json!({ "name": gauge.name, "time_s": times, "eta_mm": levels })
    };
    let all: Vec<_> = records.all.iter().map(series).collect();
    let write = || {
        let mut builder = tempfile::Builder::new();
        builder.prefix(TEMPORARY_PREFIX).permissions(PermissionsExt::from_mode(0o666));
        let mut file = builder.tempfile_in(folder)?;
        file.write_all(json!({ "format": FORMAT, "records": all }).to_string().as_bytes())?;
        file.as_file().sync_all()?;
        Ok(file.persist(folder.join(FILE)).map(drop)?)
    };
    write().map_err(|cause: std::io::Error| Error::writing(&folder.join(FILE), cause))
}

/// A record at the times of a gauge's series; NaN where it has nothing.
pub fn on_the_clock(record: &Record, samples: usize, interval_s: f64) -> Vec<f32> {
    let mut levels = vec![f32::NAN; samples];
    for (k, &(time_s, eta)) in record.wave.iter().enumerate() {
        let next = record.wave.get(k + 1).filter(|next| next.0 - time_s <= LONGEST_GAP_S);
        let (end_s, end) = next.copied().unwrap_or((time_s + 0.5 * interval_s, eta));
        let first = (time_s / interval_s).round() as usize;
        for slot in
            first..samples.min((end_s / interval_s) as usize + 1).max(samples.min(first + 1))
        {
            let share = ((slot as f64 * interval_s - time_s) / (end_s - time_s)).clamp(0.0, 1.0);
            levels[slot] = (eta + share * (end - eta)) as f32;
        }
    }
    levels
}
