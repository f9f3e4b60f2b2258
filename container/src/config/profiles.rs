//! The active profiles and their files, and the warnings about profiles that have no effect.

use std::path::{Path, PathBuf};

use super::document::{Content, Document};
use super::limits::Limits;
use super::tree::Tree;
use super::value::subject;
use super::{Config, file};
use crate::wording::{excerpt, nearest, quoted_list};
use crate::{Fault, Warning};

pub(super) const PROFILES_KEY: &str = "container.profiles";
const UNKNOWN_PROFILE: &str = "unknown-profile";

/// Returns the profiles in `container.profiles` followed by those `given` to the builder, so that
/// the builder's profiles take precedence. A repeated profile keeps its last position.
pub(super) fn active_profiles(config: &Config, given: &[String]) -> Result<Vec<String>, Fault> {
    let configured: Option<Vec<String>> = config.get(PROFILES_KEY)?;
    let mut profiles: Vec<String> = Vec::new();
    for profile in configured.iter().flatten().chain(given) {
        let is_name = |character: char| character.is_alphanumeric() || "-_.".contains(character);
        if profile.is_empty() || !profile.chars().all(is_name) {
            return Err(Fault::new(format!(
                "\"{}\" is not a valid profile name",
                excerpt(profile)
            ))
            .help("use letters, digits, `-`, `_` and `.` in --profile and `container.profiles`"));
        }
        profiles.retain(|earlier| earlier != profile);
        profiles.push(profile.clone());
    }
    Ok(profiles)
}

/// Returns the path of a profile's file: `shop-dev.toml` for `shop.toml` and `dev`.
pub(super) fn profile_file(path: &Path, profile: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{profile}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// Warns if the `document` of a profile's file sets `container.profiles`.
pub(super) fn ignored_profiles_warning(document: &Document) -> Option<Warning> {
    let ignored = PROFILES_KEY.split('.').try_fold(document, |table, name| {
        let Content::Table(entries) = &table.content else {
            return None;
        };
        let (_, member) = entries.iter().find(|(member, _)| **member == *name)?;
        Some(member)
    })?;
    let fault = Fault::new(format!(
        "{} is ignored, because it is in the file of a profile",
        subject(&PROFILES_KEY, Some(&ignored.origin))
    ))
    .help("activate every profile in the main file, in the environment or with --profile");
    Some(Warning::new(Warning::UNUSED_KEY, PROFILES_KEY, fault))
}

/// An active profile that has no file. It has an effect only if a component names it.
pub(super) struct ProfileWithoutFile {
    name: String,
    /// What activates the profile, formatted for a message.
    activated_by: String,
}

impl ProfileWithoutFile {
    /// Returns those of `profiles` that have no file beside any of `main_files`. The builder was
    /// `given` some of the profiles, and `config` has the others.
    pub(super) fn find(
        profiles: &[String],
        given: &[String],
        config: &Config,
        main_files: &[&Path],
    ) -> Vec<Self> {
        let has_no_file = |name: &&String| {
            let mut files = main_files.iter().map(|file| profile_file(file, name));
            !files.any(|file| file.exists())
        };
        let describe = |name: &String| Self {
            name: name.clone(),
            activated_by: if given.contains(name) {
                "--profile or .profile()".to_owned()
            } else {
                config.subject(PROFILES_KEY)
            },
        };
        profiles.iter().filter(has_no_file).map(describe).collect()
    }

    /// Returns a warning, unless this is one of the profiles that components have `named`. Its file
    /// was looked for beside each of `main_files`.
    pub(super) fn warning(&self, named: &[&str], main_files: &[PathBuf]) -> Option<Warning> {
        if named.contains(&self.name.as_str()) {
            return None;
        }
        let with_files = main_files.iter().flat_map(|file| profiles_with_files(file));
        let mut known = Vec::from_iter(named.iter().map(ToString::to_string).chain(with_files));
        known.sort();
        known.dedup();

        let help = match nearest(&self.name, &known) {
            Some(near) => format!("did you mean `{}`?", excerpt(near)),
            None if known.is_empty() => "remove it, or add its file".to_owned(),
            None => {
                let known = known.iter().map(|name| excerpt(name));
                format!("the known profiles are {}", quoted_list(known))
            }
        };
        let absent_files = main_files.iter().map(|file| {
            let file = profile_file(file, &self.name);
            format!("there is no {}", excerpt(&file.display().to_string()))
        });
        let fault = Fault::new(format!(
            "the profile `{}` is active, but no file and no component knows it",
            excerpt(&self.name)
        ))
        .note(format!("activated by {}", self.activated_by))
        .notes(absent_files)
        .help(help);
        Some(Warning::new(UNKNOWN_PROFILE, &self.name, fault))
    }
}

/// Returns the profiles that have a file beside `main_file`.
fn profiles_with_files(main_file: &Path) -> Vec<String> {
    let stem = main_file.file_stem().unwrap_or_default().to_string_lossy();
    let profile_of = |file: PathBuf| {
        let name = file.file_stem()?.to_str()?;
        let profile = name.strip_prefix(&*stem)?.strip_prefix('-')?;
        (file.extension() == main_file.extension()).then(|| profile.to_owned())
    };
    let neighbours = file::neighbours(main_file).into_iter();
    neighbours.filter_map(profile_of).collect()
}

/// Merges the files of all profiles, whether active or not. A file that cannot be read is left out.
pub(super) fn merge_all_files(main_files: &[PathBuf], limits: &Limits) -> Tree {
    let mut tree = Tree::new();
    for main_file in main_files {
        for profile in profiles_with_files(main_file) {
            let path = profile_file(main_file, &profile);
            if path.is_file()
                && let Ok(document) = file::read(&path, limits)
            {
                tree.merge(&document);
            }
        }
    }
    tree
}
