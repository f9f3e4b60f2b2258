//! Reads a TOML file or string, within the limit on its size.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::document::Document;
use super::encoding;
use super::limits::Limits;
use crate::Fault;

pub(super) fn read(path: &Path, limits: &Limits) -> Result<Document, Fault> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    let one_too_many = limits.file_size().saturating_add(1);
    File::open(path)
        .and_then(|file| file.take(one_too_many).read_to_end(&mut bytes))
        .map_err(|error| unreadable(path, &error))?;

    if bytes.len() as u64 == one_too_many {
        return Err(limits.file_too_large(&name));
    }
    parse(&encoding::decode(&bytes, &name)?, &name, limits)
}

/// `name` is the name of the file or the string in messages.
pub(super) fn parse(text: &str, name: &str, limits: &Limits) -> Result<Document, Fault> {
    if text.len() as u64 > limits.file_size() {
        return Err(limits.file_too_large(name));
    }
    Document::parse(text, name, limits)
}

/// Returns the paths in the folder of `file`, in the form in which `file` is written.
pub(super) fn neighbours(file: &Path) -> Vec<PathBuf> {
    let folder = Path::new(".").join(file).with_file_name("");
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.map(|entry| file.with_file_name(entry.file_name())));
    paths.sort();
    paths
}

fn unreadable(path: &Path, error: &io::Error) -> Fault {
    let fault = Fault::new(format!(
        "cannot read the configuration file {}: {error}",
        path.display()
    ));
    match std::env::current_dir() {
        Ok(folder) if path.is_relative() => fault.help(format!(
            "check the path, which is relative to {}",
            folder.display()
        )),
        _ => fault.help("check the path and the file's permissions"),
    }
}
