//! Checks that the code follows the layers and the style of `docs/architecture.md`.

mod crates;
mod modules;
mod style;

use std::path::{Path, PathBuf};

use crate::support::process::repository;

/// Returns the folder of each inner crate, relative to the root of the repository.
fn crate_folders() -> Vec<String> {
    let mut folders = vec!["container".to_owned(), "derive".to_owned()];
    for group in entries(&repository().join("exporters")) {
        assert!(
            group.is_dir(),
            "{} is not a folder of crates",
            group.display()
        );
        for folder in entries(&group) {
            let relative = folder.strip_prefix(repository()).unwrap();
            folders.push(relative.to_str().unwrap().replace('\\', "/"));
        }
    }
    folders
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().unwrap();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// Returns the path and the code of each file under `folder`, except files named `tests.rs`.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let mut found = Vec::new();
    for path in entries(folder) {
        if path.is_dir() {
            found.extend(sources(&path));
        } else if !path.ends_with("tests.rs") {
            let code = code_of(&std::fs::read_to_string(&path).unwrap());
            found.push((path, code));
        }
    }
    found
}

/// Returns `source` without its comments and its unit tests.
fn code_of(source: &str) -> String {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code.lines().filter(|line| !line.trim().starts_with("//"));
    Vec::from_iter(lines).join("\n")
}

/// Returns the first segment after `root` of each path in `code`. For the root `crate`, the path
/// `crate::{a::B, C}` gives `a` and `C`.
fn names_imported_from<'a>(code: &'a str, root: &str) -> Vec<&'a str> {
    let is_in_name = |character: char| character.is_alphanumeric() || character == '_';
    let first_name = |text: &'a str| {
        text.trim_start()
            .split(|character| !is_in_name(character))
            .next()
            .unwrap()
    };

    let mut names = Vec::new();
    let opening = format!("{root}::");
    for (start, _) in code.match_indices(&opening) {
        // Skip longer names, inner segments and `$crate`, which expands in the user's code.
        if code[..start].ends_with(|before| is_in_name(before) || "$:".contains(before)) {
            continue;
        }
        let rest = &code[start + opening.len()..];
        names.push(first_name(rest));
        let mut depth = 0;
        for (position, character) in rest.char_indices() {
            match character {
                '{' => depth += 1,
                '}' => depth -= 1,
                _ => {}
            }
            match (depth, character) {
                (0, _) => break,
                (1, '{' | ',') => names.push(first_name(&rest[position + 1..])),
                _ => {}
            }
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

#[test]
fn the_names_of_a_path_are_found_inside_braces_too() {
    let code = "use crate::{a::{B, C}, D,\n};\nlet _ = crate::e::f({ g }); $crate::H; my_crate::I;";
    assert_eq!(names_imported_from(code, "crate"), ["a", "D", "e"]);
}
