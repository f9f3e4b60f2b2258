//! Warns of a file that is not read, and that seems to be meant as a TOML file which is absent.

use std::path::{Path, PathBuf};

use super::file;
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

    let is_read = |other: &Path| {
        let mut read = main_files.iter();
        read.any(|file| std::path::absolute(file).ok() == std::path::absolute(other).ok())
    };
    let mut warnings = Vec::new();
    for absent in &absent {
        let mut others = lookalikes(absent);
        others.retain(|other| other.is_file() && !is_read(other));
        warnings.extend(others.iter().map(|other| warning(other, absent)));
    }
    warnings
}

/// Returns the paths that differ from `absent` in format, in letter case or in punctuation, and the
/// path in the folder `config`, where Spring looks too.
fn lookalikes(absent: &Path) -> Vec<PathBuf> {
    let simplified = |path: &Path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.to_lowercase().replace(['_', '.'], "-")
    };
    let formats = OTHER_EXTENSIONS.map(|extension| simplified(&absent.with_extension(extension)));
    let name = simplified(absent);

    let mut paths = file::neighbours(absent);
    paths.retain(|path| simplified(path) == name || formats.contains(&simplified(path)));
    let in_folder = absent
        .file_name()
        .map(|name| absent.with_file_name("config").join(name));
    paths.extend(in_folder);
    paths
}

fn folder_of(file: &Path) -> Option<PathBuf> {
    Some(std::path::absolute(file).ok()?.parent()?.to_owned())
}

fn warning(other: &Path, absent: &Path) -> Warning {
    let name = other.file_name().unwrap_or_default().to_string_lossy();
    let [other, absent] = [other, absent].map(|path| excerpt(&path.display().to_string()));
    let fault = Fault::new(format!("{other} is not read, and there is no {absent}"))
        .help(format!("put the settings into {absent}, as TOML"));
    Warning::new(IGNORED_FILE, name, fault)
}
