//! The three formats: NDBC's DART text, CO-OPS's CSV, and a plain table of time and level.

use chrono::{DateTime, NaiveDate, Utc};

use super::{Sample, Scene};
use crate::error::{Error, Result};
use crate::text::{self, DateOrder, Header, Row, Table, excerpt};

/// Older samples say little of today's tide.
const HISTORY_S: f64 = 30.0 * 86_400.0;
/// DART writes 9999 for a missing value, and others write -999 and the like.
const LEVELS_M: std::ops::Range<f64> = -90.0..9_000.0;
/// A file with more than this share of bad rows is of some other format.
const MOST_BAD: f64 = 0.1;

const TIME: &[&str] =
    &["datetime", "time", "t", "timestamp", "timeutc", "secondsafterorigin", "seconds", "date"];
const LEVEL: &[&str] = &[
    "waterlevel",
    "verified",
    "preliminary",
    "v",
    "level",
    "sealevel",
    "eta",
    "height",
    "surface",
];

pub struct Raw {
    /// In order, each time once.
    pub levels: Vec<Sample>,
    /// Its format always has the tide in it.
    pub has_tide: bool,
    /// In words, if any rows were.
    pub skipped: Option<String>,
}

impl Raw {
    /// Of a gauge's files, the one that is up to date counts, and of those the longest.
    pub fn rank(&self) -> (i64, usize) {
        (self.levels.last().map_or(i64::MIN, |last| (last.0 / 120.0) as i64), self.levels.len())
    }
}

/// A row's time and level; `None` for a missing value.
type Reading = Result<Option<Sample>>;

pub fn parse(text: &str, scene: Scene) -> Result<Raw> {
    // A last line with no end may still be being written.
    let text = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
    let since_origin = |time: DateTime<Utc>| (time - scene.origin).as_seconds_f64();
    let lines = || text.lines().zip(1..).filter(|(line, _)| !is_blank_or_comment(line));
    let (readings, has_tide): (Vec<Reading>, bool) =
        if lines().take(5).any(|(line, _)| dart_row(line).is_some()) {
            let read = |(line, number): (&str, usize)| {
                let cause = || format!("line {number}: \"{}\" is no DART row", excerpt(line));
                let (time, level_m) = dart_row(line).ok_or_else(|| Error::bad_input(cause()))?;
                Ok(Some((since_origin(time), level_m)))
            };
            (lines().filter(|(line, _)| !line.contains(['Y', 'y'])).map(read).collect(), true)
        } else {
            table(text, &since_origin)?
        };

    let mut bad = readings.iter().filter_map(|reading| reading.as_ref().err());
    let (count, first) = (bad.clone().count(), bad.next());
    if let Some(first) = first.filter(|_| count as f64 > MOST_BAD * readings.len() as f64) {
        return Err(first.clone());
    }
    let skipped = first.map(|first| format!("bad rows are skipped: {count}, first {first}"));
    let mut levels: Vec<Sample> = readings.into_iter().flatten().flatten().collect();
    levels.retain(|(time_s, level_m)| {
        (-HISTORY_S..=scene.until_s).contains(time_s) && LEVELS_M.contains(level_m)
    });
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    levels.dedup_by_key(|sample| sample.0);
    Ok(Raw { levels, has_tide, skipped })
}

fn is_blank_or_comment(line: &str) -> bool {
    line.trim().is_empty() || line.trim_start().starts_with('#')
}

/// Year, month, day, hour, minute, second, the kind of sample, and the height of the water column.
fn dart_row(line: &str) -> Option<(DateTime<Utc>, f64)> {
    let mut words = line.split([' ', '\t', ',', ';', '"']).filter(|word| !word.is_empty());
    let mut whole = [0_u32; 7];
    for number in &mut whole {
        *number = words.next()?.parse().ok()?;
    }
    let ([year, month, day, hour, minute, second, kind], level_m) =
        (whole, words.next()?.parse().ok()?);
    let day = NaiveDate::from_ymd_opt(year.try_into().ok()?, month, day)?;
    let fits = words.next().is_none() && (1..=3).contains(&kind) && year > 1900;
    Some((day.and_hms_opt(hour, minute, second)?.and_utc(), level_m)).filter(|_| fits)
}

/// Times are dates, or else numbers that count from origin.
fn table(text: &str, since_origin: &dyn Fn(DateTime<Utc>) -> f64) -> Result<(Vec<Reading>, bool)> {
    let is_header = |header: &Header| header.column(TIME).and(header.column(LEVEL)).is_some();
    let table =
        Table::find(text, is_header).or_else(|| Table::of_numbers(text, 2)).ok_or_else(|| {
            Error::bad_input(
                "it is neither DART text nor a table whose header names time and level",
            )
        })?;
    let header = &table.header;
    let (time, level) = (header.column(TIME).unwrap_or(0), header.column(LEVEL).unwrap_or(1));
    let date = header.column(&["date"]).filter(|&date| date != time);
    let unknown =
        |unit: &str| Err(Error::bad_input(format!("the unit {} is not known", excerpt(unit))));
    let seconds = match header.unit(time) {
        None | Some("s" | "sec" | "utc" | "gmt") => 1.0,
        Some("min") => 60.0,
        Some("h") => 3600.0,
        Some(unit) => return unknown(unit),
    };
    let metres = match header.unit(level) {
        None | Some("m") => 1.0,
        Some("cm") => 0.01,
        Some("mm") => 0.001,
        Some("ft") => 0.3048,
        Some(unit) => return unknown(unit),
    };
    let is_missing =
        |row: &Row, column| ["", "-", "nan"].contains(&&*row.text(column).to_lowercase());
    let read = |row: Result<Row>| {
        let row = row?;
        let mut columns = [Some(level), header.column(&["preliminary"])].into_iter().flatten();
        let Some(level) = columns.find(|&column| !is_missing(&row, column)) else {
            return Ok(None);
        };
        let time_s = match row.number(time) {
            Ok(number) if date.is_none() => number * seconds,
            _ => {
                let written =
                    format!("{} {}", date.map_or("", |date| row.text(date)), row.text(time));
                let time = text::time(&written, DateOrder::Unknown);
                since_origin(time.map_err(|error| error.within(format!("line {}", row.line)))?.utc)
            }
        };
        Ok(Some((time_s, metres * row.number(level)?)))
    };
    let is_co_ops = header.column(&["sigma", "verified", "preliminary", "q"]).is_some();
    Ok((table.rows().map(read).collect(), is_co_ops))
}
