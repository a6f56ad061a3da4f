//! A revision's folder, in which every file is whole or absent.

use std::fs::{self, File, Permissions, TryLockError};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::export::{self, Exports};
use super::nc::{self, Header};
use super::summary::{FORMAT, State, Summary};
use crate::error::{Error, Result};
use crate::forecast::Maps;

pub const OCEAN: &str = "ocean";
pub const GAUGES_FILE: &str = "gauges.nc";
const SUMMARY_FILE: &str = "forecast.json";
pub const TEMPORARY_PREFIX: &str = ".foreshore-part-";

pub fn map_file(place: &str) -> String {
    format!("{place}.nc")
}

/// Where a nest with a mesh has its maps on a grid.
pub fn raster_file(place: &str) -> String {
    format!("{place}.raster.nc")
}

pub fn ensemble_file(site: &str) -> String {
    format!("{site}.ensemble.nc")
}

pub fn picture_file(place: &str) -> String {
    format!("{place}.png")
}

/// `source` with the input's extension, if that is a plain one.
pub fn source_file(input_name: &str) -> String {
    let plain = |text: &&str| {
        (1..=16).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric())
    };
    let extension = Path::new(input_name).extension().and_then(|text| text.to_str());
    format!("source.{}", extension.filter(plain).unwrap_or("txt"))
}

/// Every file that the forecast of `summary` may come to write, apart from forecast.json.
fn files_of(summary: &Summary) -> Vec<String> {
    let places = summary.sites.iter().map(|site| site.name.as_str()).chain([OCEAN]);
    places
        .flat_map(|place| [map_file(place), raster_file(place), picture_file(place)])
        .chain(summary.sites.iter().map(|site| ensemble_file(&site.name)))
        .chain([GAUGES_FILE, super::gauge_series::FILE, super::observed::FILE].map(String::from))
        .chain(export::files_of(summary).into_iter().map(|export| export.file))
        .chain(summary.source.as_deref().map(source_file))
        .collect()
}

pub struct Folder {
    path: PathBuf,
    /// Locked, so that two forecasts cannot mix their files.
    handle: File,
}

/// A file that is whole but still hidden. It is removed if it is never placed.
pub struct Draft {
    pub name: String,
    temporary: TempPath,
}

impl Folder {
    /// For a writer beside the one that holds the lock, or after it.
    pub fn open(path: &Path) -> Result<Self> {
        let handle = File::open(path).map_err(|cause| Error::writing(path, cause))?;
        Ok(Self { path: path.to_owned(), handle })
    }

    /// Makes the folder if it is missing, and keeps other writers out.
    pub fn lock(path: &Path) -> Result<Self> {
        let failure = |cause| Error::writing(path, cause);
        fs::create_dir_all(path).map_err(failure)?;
        let folder = Self { path: path.to_owned(), handle: File::open(path).map_err(failure)? };
        // Some network file systems have no locks, which is no reason to withhold a forecast.
        if let Err(TryLockError::WouldBlock) = folder.handle.try_lock() {
            return Err(Error::writing(path, "another forecast or study is being written there"));
        }
        Ok(folder)
    }

    /// Makes the folder ready for the forecast of `summary`: removes an earlier forecast, and
    /// refuses if another's file has the name of a product.
    pub fn claim(path: &Path, summary: &Summary, source: &[u8]) -> Result<Self> {
        let folder = Self::lock(path)?;
        let earlier = Summary::load(path)
            .map_err(|error| Error::bad_input(format!("{error}: choose another folder")))?
            .transpose()
            .map_err(|_| in_the_way(&path.join(SUMMARY_FILE)))?;
        let ours = earlier.as_ref().map(files_of).unwrap_or_default();
        for name in files_of(summary).iter().filter(|name| !ours.contains(name)) {
            let file = path.join(name);
            let is_the_input = || {
                summary.source.as_ref() == Some(name)
                    && fs::read(&file).is_ok_and(|bytes| bytes == source)
            };
            if file.is_file() && !is_the_input() {
                return Err(in_the_way(&file));
            }
        }

        if let Some(earlier) = earlier {
            folder.put_summary(&withdrawn(earlier))?;
        }
        folder.remove(&ours)?;
        Ok(folder)
    }

    pub fn holds(&self, name: &str) -> bool {
        self.path.join(name).is_file()
    }

    /// Removes these files, and the drafts of a writer that died.
    pub fn remove(&self, names: &[String]) -> Result<()> {
        let failure = |cause| Error::writing(&self.path, cause);
        // Names are matched against the listing, so none from forecast.json can lead outside.
        for entry in fs::read_dir(&self.path).map_err(failure)? {
            let entry = entry.map_err(failure)?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if (names.contains(&name) || name.starts_with(TEMPORARY_PREFIX))
                && !entry.path().is_dir()
            {
                fs::remove_file(entry.path()).map_err(|e| Error::writing(&entry.path(), e))?;
            }
        }
        Ok(())
    }

    /// Has `write` fill a hidden file, and sees it safely on disk.
    pub fn draft(&self, name: &str, write: impl FnOnce(&Path) -> Written) -> Result<Draft> {
        let attempt = || -> Result<_, Box<dyn std::error::Error>> {
            let temporary = tempfile::Builder::new()
                .prefix(TEMPORARY_PREFIX)
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(&self.path)?
                .into_temp_path();
            write(&temporary)?;
            File::open(&temporary)?.sync_all()?;
            Ok(Draft { name: name.to_owned(), temporary })
        };
        attempt().map_err(|cause| Error::writing(&self.path.join(name), cause))
    }

    /// Gives a draft its name.
    pub fn place(&self, draft: Draft) -> Result<()> {
        let target = self.path.join(draft.name);
        draft.temporary.persist(&target).map_err(|cause| Error::writing(&target, cause.error))?;
        // The file is in place even where a folder cannot be synced.
        self.handle.sync_all().ok();
        Ok(())
    }

    pub fn put(&self, name: &str, write: impl FnOnce(&Path) -> Written) -> Result<()> {
        self.place(self.draft(name, write)?)
    }

    pub fn put_bytes(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.put(name, |path| Ok(fs::write(path, bytes)?))
    }

    /// The NetCDF maps of a place: on a mesh, its raster and then the mesh's own.
    pub fn draft_maps(&self, place: &str, header: &Header, maps: &Maps) -> Result<Vec<Draft>> {
        let on_grid = |name: String| self.draft(&name, |path| nc::write_maps(path, header, maps));
        let Some(mesh) = &maps.mesh else { return Ok(vec![on_grid(map_file(place))?]) };
        let write = |path: &Path| nc::write_mesh_maps(path, header, maps.still_level_m, mesh);
        Ok(vec![on_grid(raster_file(place))?, self.draft(&map_file(place), write)?])
    }

    pub fn put_summary(&self, summary: &Summary) -> Result<()> {
        self.put(SUMMARY_FILE, |path| {
            Ok(fs::write(path, serde_json::to_string_pretty(summary)? + "\n")?)
        })
    }
}

/// Closing would not do: a command that is just being started holds a copy of the handle.
impl Drop for Folder {
    fn drop(&mut self) {
        self.handle.unlock().ok();
    }
}

impl Summary {
    /// A folder's forecast.json, if it has one. The outer error is a newer format, and the inner
    /// one a file that is damaged or not ours.
    pub fn load(folder: &Path) -> Result<Option<Result<Self>>> {
        let file = folder.join(SUMMARY_FILE);
        if !file.is_file() {
            return Ok(None);
        }
        let json: std::io::Result<serde_json::Value> =
            fs::read(&file).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?));
        let format = json.as_ref().ok().and_then(|json| json["format"].as_u64());
        if let Some(format) = format.filter(|&format| format > FORMAT.into()) {
            return Err(Error::bad_input(format!(
                "{} has format {format}, but this version reads format {FORMAT}",
                file.display()
            )));
        }
        let summary = json.and_then(|json| Ok(serde_json::from_value(json)?));
        Ok(Some(summary.map_err(|cause| Error::reading(&file, cause))))
    }

    /// Replaces forecast.json alone: an ensemble changes no alert.
    pub fn save_ensemble(&mut self, ensemble: &super::Ensemble, path: &Path) -> Result<()> {
        self.ensemble = Some(ensemble.clone());
        self.updated = chrono::SubsecRound::trunc_subsecs(chrono::Utc::now(), 3);
        let folder = Folder::open(path)?;
        export::list_downloads(&folder, self);
        folder.put_summary(self)
    }

    /// Replaces the forecast.json and the texts of a revision that is no longer being written.
    pub fn save(&mut self, path: &Path) -> Result<()> {
        let folder = Folder::lock(path)?;
        Exports::resume(path).put_texts(&folder, self);
        folder.put_summary(self)
    }
}

/// The outcome of filling a file. [`Folder::put`] adds the file's name to the cause.
pub type Written = Result<(), Box<dyn std::error::Error>>;

fn in_the_way(file: &Path) -> Error {
    Error::bad_input(format!(
        "{} is not part of an earlier forecast and would be overwritten: move it, or choose another folder",
        file.display()
    ))
}

/// What stands in forecast.json while its products are removed. It keeps the sites' names, by
/// which the next run finds the rest should this one die.
fn withdrawn(mut summary: Summary) -> Summary {
    summary.state = State::Superseded;
    summary.downloads.clear();
    summary.ensemble = None;
    (summary.ocean, summary.gauges, summary.source) = (None, None, None);
    for site in &mut summary.sites {
        (site.file, site.picture) = (None, None);
    }
    summary
}
