//! Each `lib.rs` lists its crate's modules in an order, and each module uses only earlier ones.

use std::path::Path;

use regex::Regex;

use super::{code_of, crate_folders, names_imported_from, sources};
use crate::support::process::repository;

/// Returns the modules in the numbered list of a crate's documentation. Each item of the list names
/// its modules before a colon.
fn reading_order(lib: &str) -> Vec<String> {
    let step = Regex::new(r"(?m)^//! \d+\. ([^:]+):").unwrap();
    let name = Regex::new(r"`(\w+)`").unwrap();
    let mut order = Vec::new();
    for step in step.captures_iter(lib) {
        order.extend(
            name.captures_iter(&step[1])
                .map(|found| found[1].to_owned()),
        );
    }
    order
}

/// Returns the module called `name`, or the module from which the crate's root re-exports `name`.
fn module_of<'a>(name: &str, lib: &str, modules: &'a [String]) -> Option<&'a String> {
    let provides =
        |module: &&String| names_imported_from(lib, &format!("self::{module}")).contains(&name);
    modules
        .iter()
        .find(|module| *module == name)
        .or_else(|| modules.iter().find(provides))
}

fn violations(src: &Path) -> Vec<String> {
    let lib = std::fs::read_to_string(src.join("lib.rs")).unwrap();
    let order = reading_order(&lib);
    let lib = code_of(&lib);

    let mut violations = Vec::new();
    for (path, code) in sources(src) {
        let relative = path.strip_prefix(src).unwrap().with_extension("");
        let top_module = relative.iter().next().unwrap().to_str().unwrap();
        if top_module == "lib" {
            continue;
        }
        let Some(position) = order.iter().position(|module| module == top_module) else {
            violations.push(format!(
                "{} is not in the order of its lib.rs",
                path.display()
            ));
            continue;
        };
        let depth = relative.iter().filter(|segment| *segment != "mod").count();
        let path_to_root = vec!["super"; depth].join("::");
        let mut imported = names_imported_from(&code, "crate");
        imported.extend(names_imported_from(&code, &path_to_root));
        for name in imported {
            if module_of(name, &lib, &order[..=position]).is_none() {
                violations.push(format!(
                    "{} uses `{name}`, which is in no earlier module",
                    path.display()
                ));
            }
        }
    }

    for module in order {
        if !lib.contains(&format!("mod {module};")) {
            violations.push(format!("{} has no module `{module}`", src.display()));
        }
    }
    violations
}

#[test]
fn the_modules_of_each_crate_can_be_read_in_the_order_that_it_gives() {
    let folders = crate_folders().into_iter();
    let all = Vec::from_iter(
        folders.flat_map(|folder| violations(&repository().join(folder).join("src"))),
    );
    assert!(all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn a_use_of_a_later_module_and_an_unlisted_module_are_found() {
    let src = tempfile::tempdir().unwrap();
    for (file, text) in [
        (
            "lib.rs",
            "//! 1. `low`, `high`: both.\nmod high;\nmod low;\npub use self::high::{Top};",
        ),
        ("low.rs", "use crate::Top;"),
        ("high.rs", "use super::low::Bottom;"),
        ("stray.rs", ""),
    ] {
        std::fs::write(src.path().join(file), text).unwrap();
    }
    let found = violations(src.path());
    assert_eq!(found.len(), 2, "{found:?}");
    assert_says!(
        found.join("\n"),
        "low.rs uses `Top`",
        "stray.rs is not in the order"
    );
}
