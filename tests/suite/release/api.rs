//! The public API may gain members, and never loses one.

use super::rustdoc::Documentation;
use crate::support::process::repository;

/// The listing of the last release. Only a new release replaces it.
const RELEASED: &str = include_str!("released_api.txt");

fn features() -> Vec<String> {
    let manifest = std::fs::read_to_string(repository().join("Cargo.toml")).unwrap();
    let (_, rest) = manifest.split_once("[features]\n").unwrap();
    let table = rest.lines().take_while(|line| !line.starts_with('['));
    let entries = table.filter(|line| line.starts_with(char::is_alphabetic));
    entries
        .map(|entry| format!("feature: {}", entry.split(' ').next().unwrap()))
        .collect()
}

/// Returns each difference between the two listings that can break a program.
fn breaking_changes(released: &str, current: &str) -> Vec<String> {
    let has = |listing: &str, wanted: &str| listing.lines().any(|line| line == wanted);
    let gone = released.lines().filter(|line| !has(current, line));
    let mut changes: Vec<String> = gone.map(|line| format!("gone: {line}")).collect();

    for added in current.lines().filter(|line| !has(released, line)) {
        let (path, member) = added.split_once(": ").unwrap();
        let was_declared_as = |start: &str| {
            let start = format!("{path}: {start}");
            released.lines().any(|line| line.starts_with(&start))
        };
        // A `#[non_exhaustive]` enum may gain variants. Its line does not start with `pub enum`.
        if (member.starts_with("required ") && was_declared_as("pub trait"))
            || (member.starts_with("variant ") && was_declared_as("pub enum"))
        {
            changes.push(format!("added: {added}"));
        }
    }
    changes
}

#[tokio::test]
#[ignore = "slow: runs `cargo doc`"]
async fn the_public_api_matches_its_snapshot_and_keeps_every_released_member() {
    let current = [Documentation::build().await.api(), features()].concat();
    let current = current.join("\n");
    let changes = breaking_changes(RELEASED, &current);
    assert!(
        changes.is_empty(),
        "these changes break released programs:\n{}",
        changes.join("\n")
    );
    assert_text!("public_api", current);
}

#[test]
fn only_removals_new_required_members_and_new_exhaustive_variants_are_breaking() {
    let released = "\
        Open: #[non_exhaustive] pub enum Open\n\
        Shut: pub enum Shut\n\
        Seam: pub trait Seam\n\
        Seam: provided fn old(&self)";
    let harmless = "\
        Open: variant More\n\
        Seam: provided fn more(&self)\n\
        Fresh: pub trait Fresh\n\
        Fresh: required fn first(&self)";
    let changes = breaking_changes(released, &format!("{released}\n{harmless}"));
    assert_eq!(changes, [""; 0]);

    let broken = released.replace("provided fn old", "required fn old") + "\nShut: variant More";
    assert_eq!(
        breaking_changes(released, &broken),
        [
            "gone: Seam: provided fn old(&self)",
            "added: Seam: required fn old(&self)",
            "added: Shut: variant More",
        ]
    );
}
