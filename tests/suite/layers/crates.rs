//! Dependencies between the crates point one way, and the core knows no protocol.

use std::collections::BTreeMap;

use regex::Regex;

use super::{code_of, crate_folders, names_imported_from, sources};
use crate::support::process::repository;

/// For each group, the groups and the crates that its crates may depend on.
const MAY_USE: [(&str, &[&str]); 9] = [
    ("derive", &[]),
    ("container", &[]),
    ("exporters/encoding", &[]),
    (
        "exporters/core",
        &["container", "exporters/encoding", "exporters/core"],
    ),
    (
        "exporters/java/rpc",
        &[
            "container",
            "exporters/encoding",
            "exporters/core",
            "exporters/java",
        ],
    ),
    (
        "exporters/java",
        &["container", "exporters/encoding", "exporters/java/mapping"],
    ),
    (
        "exporters/protocols",
        &[
            "container",
            "exporters/encoding",
            "exporters/core",
            "exporters/java",
        ],
    ),
    ("exporters/discovery", &["container", "exporters/core"]),
    (
        "exporters/management",
        &[
            "derive",
            "container",
            "exporters/core",
            "exporters/java",
            "exporters/management/beans",
            "exporters/protocols/rmi",
        ],
    ),
];

fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

#[test]
fn each_crate_depends_only_on_the_layers_below_it() {
    let entry =
        Regex::new(r#"(?m)^(wirebean-[\w-]+) = \{ version = "[^"]+", path = "([^"]+)""#).unwrap();
    let workspace = read("Cargo.toml");
    let entries = entry
        .captures_iter(&workspace)
        .map(|found| found.extract().1);
    let folders = BTreeMap::from_iter(entries.map(|[package, folder]| (package, folder)));
    assert_eq!(folders.len(), crate_folders().len());

    let dependency = Regex::new(r"(?m)^wirebean-[\w-]+").unwrap();
    let mut checked = 0;
    for folder in crate_folders() {
        let (_, allowed) = MAY_USE
            .iter()
            .find(|(group, _)| folder.starts_with(group))
            .unwrap();
        let manifest = read(&format!("{folder}/Cargo.toml"));
        let dependencies = manifest.split("[dev-dependencies]").next().unwrap();
        for package in dependency.find_iter(dependencies) {
            let used = folders[package.as_str()];
            assert!(
                allowed.iter().any(|group| used.starts_with(group)),
                "{folder} depends on {used}"
            );
            checked += 1;
        }
    }
    assert!(checked > 0, "the pattern matches no dependency");
}

#[test]
fn the_core_names_no_protocol_outside_its_table_of_features() {
    let folders = crate_folders();
    let layers = ["exporters/protocols/", "exporters/discovery/"];
    let crates = folders
        .iter()
        .filter_map(|folder| layers.iter().find_map(|layer| folder.strip_prefix(layer)));
    let names = Vec::from_iter(crates.chain(["burlap", "invoker", "java"])).join("|");
    // A name before a single colon is allowed, because a message may have a URL as an example.
    let name = Regex::new(&format!(r"(?i)(\b|_)({names})(_|\b[^:]|::)")).unwrap();
    let mut files = sources(&repository().join("exporters/core/remote/src"));
    files.extend(sources(&repository().join("exporters/core/http/src")));
    let matches = files.iter().filter(|(_, code)| name.is_match(code));
    let matches = Vec::from_iter(matches.map(|(path, _)| path.file_name().unwrap()));
    assert_eq!(matches, ["features.rs"]);
}

#[test]
fn json_rpc_and_dns_import_only_what_wirebean_exports() {
    let facade = code_of(&(read("src/lib.rs") + &read("src/remote.rs")));
    let mut checked = 0;
    for folder in ["protocols/jsonrpc", "discovery/dns"] {
        for (path, code) in sources(&repository().join("exporters").join(folder).join("src")) {
            for inner in ["wirebean_container", "wirebean_remote", "wirebean_http"] {
                let exported = names_imported_from(&facade, inner);
                for name in names_imported_from(&code, inner) {
                    assert!(
                        exported.contains(&name),
                        "{} uses `{inner}::{name}`",
                        path.display()
                    );
                    checked += 1;
                }
            }
        }
    }
    assert!(checked > 0);
}
