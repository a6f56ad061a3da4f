//! A folder in which cases are run.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

/// A folder with `flat.asc`: a flume 100 m long and 1 m deep, in cells of 0.25 m.
pub struct Lab(pub TempDir);

impl Lab {
    pub fn new() -> Self {
        let lab = Self(tempfile::tempdir().unwrap());
        lab.flume("flat.asc", |_| -1.0);
        lab
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    pub fn raster(&self, name: &str, [nx, ny]: [usize; 2], value: impl Fn(f64, f64) -> f64) {
        let mut text = format!("ncols {nx}\nnrows {ny}\nxllcorner 0\nyllcorner 0\ncellsize 0.25\n");
        text += "NODATA_value -9999\n";
        for j in (0..ny).rev() {
            text.extend((0..nx).map(|i| format!("{} ", value(centre(i), centre(j)) as f32)));
            text += "\n";
        }
        self.write(name, &text);
    }

    pub fn flume(&self, name: &str, value: impl Fn(f64) -> f64) {
        self.raster(name, [400, 1], |x, _| value(x));
    }

    /// Returns the exit status, and all that was printed.
    pub fn attempt(&self, case: &str, flags: &[&str]) -> (Option<i32>, String) {
        self.write("case.toml", case);
        let mut command = Command::new(env!("CARGO_BIN_EXE_foreshore"));
        command.current_dir(&self.0).env_remove("FORESHORE_DATA").env_remove("FORESHORE_THREADS");
        let output =
            command.args(["run", "case.toml", "--out", "out"]).args(flags).output().unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    #[track_caller]
    pub fn run(&self, case: &str) -> String {
        let (status, text) = self.attempt(case, &[]);
        assert_eq!(status, Some(0), "{text}");
        text
    }

    /// A variable, flattened, with NaN for the fill value.
    pub fn read(&self, file: &str, name: &str) -> Vec<f64> {
        let file = netcdf::open(self.0.path().join("out").join(file)).unwrap();
        let values: Vec<f64> = file.variable(name).unwrap().get_values(..).unwrap();
        values.into_iter().map(|value| if value > 1e30 { f64::NAN } else { value }).collect()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path().join("out")).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

pub fn centre(index: usize) -> f64 {
    0.25 * (index as f64 + 0.5)
}

/// The place and the size of the largest value.
pub fn peak(values: &[f64]) -> (usize, f64) {
    values.iter().copied().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

pub fn bump(at: f64, width: f64) -> f64 {
    (-(at / width).powi(2)).exp()
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, margin: f64) {
    assert!((value - expected).abs() <= margin, "{value} is not within {margin} of {expected}");
}
