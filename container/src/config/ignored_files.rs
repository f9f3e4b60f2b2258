//! Warns of a file in another format that stands where a TOML file was looked for.

use std::path::{Path, PathBuf};

use super::profiles::profile_file;
use crate::wording::excerpt;
use crate::{Fault, Warning};

const IGNORED_FILE: &str = "ignored-file";

/// The formats of Spring, and the name that an editor on Windows gives to a new file.
const OTHER_EXTENSIONS: [&str; 4] = ["yml", "yaml", "properties", "toml.txt"];

/// Looks at those of `main_files`, and of their files for `profiles`, that are absent.
pub(super) fn warnings(main_files: &[&Path], profiles: &[String]) -> Vec<Warning> {
    let mut absent = Vec::new();
    for &main_file in main_files {
        // A team that has a TOML file in the folder keeps the other file for another program.
        let is_beside = |other: &&Path| other.exists() && folder_of(other) == folder_of(main_file);
        if main_file.exists() || !main_files.iter().any(is_beside) {
            let of_profiles = profiles.iter().map(|name| profile_file(main_file, name));
            absent.extend(of_profiles.chain([main_file.to_owned()]));
        }
    }
    absent.retain(|file| !file.exists());

    let mut warnings = Vec::new();
    for absent in &absent {
        let others = OTHER_EXTENSIONS.map(|extension| absent.with_extension(extension));
        let existing = others.iter().filter(|other| other.is_file());
        warnings.extend(existing.map(|other| warning(other, absent)));
    }
    warnings
}

fn folder_of(file: &Path) -> Option<PathBuf> {
    Some(std::path::absolute(file).ok()?.parent()?.to_owned())
}

fn warning(other: &Path, absent: &Path) -> Warning {
    let name = other.file_name().unwrap_or_default().to_string_lossy();
    let [other, absent] = [other, absent].map(|path| excerpt(&path.display().to_string()));
    let fault = Fault::new(format!("{other} is not read, and there is no {absent}"))
        .help(format!("only TOML is read; put the settings into {absent}"));
    Warning::new(IGNORED_FILE, name, fault)
}
