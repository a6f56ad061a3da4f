use super::*;
use crate::solver::InstructionSet;

fn load(toml: &str, set: &[(&str, &str)], flags: Flags) -> Result<Settings> {
    let set = variables(set.iter().map(|&(name, value)| (name.into(), value.into())))?;
    Settings::layered(Some((Path::new("etc/f.toml"), toml)), set, flags)
}

fn refusal(toml: &str, set: &[(&str, &str)]) -> String {
    match load(toml, set, Flags::default()) {
        Err(Error::BadInput(message)) => message,
        other => panic!("not refused: {other:?}"),
    }
}

#[test]
fn the_shipped_file_holds_the_defaults_and_names_every_key() {
    let toml = include_str!("../../config/foreshore.toml");
    let file = Some((Path::new("foreshore.toml"), toml));
    assert_eq!(Settings::layered(file, Map::new(), Flags::default()), Ok(Settings::default()));

    let fields = format!("{:#?}", Settings::default());
    for (key, _) in fields.lines().filter_map(|line| line.trim().split_once(": ")) {
        let named = toml.contains(&format!("{key} = ")) || toml.contains(&format!("[{key}]"));
        assert!(named, "config/foreshore.toml lacks {key}");
    }
}

#[test]
fn variables_beat_the_file_and_flags_beat_both() {
    let toml = "hours = 1\nthreads = 1\n[solver]\ngauge_interval_s = 5";
    let set = [
        ("FORESHORE_HOURS", "2"),
        ("FORESHORE_THREADS", "2"),
        ("FORESHORE_SOLVER__INSTRUCTIONS", "baseline"),
        ("FORESHORE_RUPTURE__HORIZONTAL_MOTION", "true"),
        ("FORESHORE_DATA", "data"),
        ("FORESHORE_URL", "url"),
        ("FORESHORE_LISTEN", ""),
    ];
    let settings = load(toml, &set, Flags { hours: Some(3.0), ..Flags::default() }).unwrap();
    assert_eq!((settings.hours, settings.threads), (3.0, 2));
    assert_eq!(settings.solver.gauge_interval_s, 5.0);
    assert_eq!(settings.solver.instructions, InstructionSet::Baseline);
    assert_eq!(settings.rupture.horizontal_motion, Some(true));
}

#[test]
fn only_the_files_own_paths_start_from_its_folder() {
    let toml = "inbox = 'in'\nstate = 'out'\ndomain = 'coast'";
    let settings = load(toml, &[("FORESHORE_STATE", "here")], Flags::default()).unwrap();
    assert_eq!((settings.inbox, settings.state), ("etc/in".into(), "here".into()));
    assert_eq!(settings.domain, Some("etc/coast".into()));
    assert_eq!(load("", &[], Flags::default()).unwrap().inbox, Path::new("inbox"));
}

#[test]
fn a_refusal_names_the_place_and_the_key() {
    for (message, expected) in [
        (refusal("hours = 1\nhuors = 2", &[]), ["etc/f.toml: line 2", "`huors`"]),
        (refusal("[solver]\nspeed = 2", &[]), ["line 2", "`speed`"]),
        (refusal("hours = true", &[]), ["line 1 (hours = true)", "boolean"]),
        (refusal("hours = nan", &[]), ["etc/f.toml", "hours is NaN"]),
        (refusal("[[threat]]\nname = 'a'\nfrom_m = 0", &[]), ["etc/f.toml", "2 to 10 levels"]),
        (refusal("inbox = ''", &[]), ["etc/f.toml", "inbox is empty"]),
        (refusal("format = 2\nnew = 1", &[]), ["format 2", "reads format 1"]),
        (refusal("", &[("FORESHORE_HUORS", "2")]), ["FORESHORE_HUORS", "unknown"]),
        (refusal("", &[("FORESHORE_HOURS", "-2")]), ["FORESHORE_HOURS", "must be from"]),
        (refusal("", &[("FORESHORE_SOLVER__INSTRUCTIONS", "x")]), ["INSTRUCTIONS", "x"]),
    ] {
        assert!(expected.iter().all(|part| message.contains(part)), "{message}");
    }
}
