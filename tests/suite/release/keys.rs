//! Checks the manual's list of keys, and that a configuration file of the first release still
//! loads. Each crate tests its own defaults.

use std::collections::BTreeSet;

use regex::Regex;
use wirebean::ContainerBuilder;
use wirebean::prelude::*;
use wirebean::remote::Exports;

use crate::support::authority::Authority;
use crate::support::empty_builder;

/// Returns the keys of `table`, or `None` if `table` is a single value. The keys are read from the
/// fault that an unknown key in the table causes.
fn known_keys(table: &str) -> Option<Vec<String>> {
    // A duration or an enum may be written as a table too, but is a single value.
    let documented = table.replace("management.limits", "remote.limits");
    if key_reference::rows().any(|(key, default)| key == documented && default.is_some()) {
        return None;
    }

    let concrete = Regex::new(r"<\w+>").unwrap().replace_all(table, "X");
    let error = empty_builder()
        .set("remote.listen.http", "127.0.0.1:0")
        .set(&format!("{concrete}.zzzzzzzzzzzz"), "1")
        .check()
        .err()?
        .to_string();
    let choices =
        Regex::new(r"z` [^\n]* is not a known key\s+help: the choices are ([^\n]*)").unwrap();
    let choices = choices.captures(&error)?[1].replace('`', "");
    Some(choices.split(", ").map(str::to_owned).collect())
}

/// Adds every key under `key` to `found`. The manual's keys, `listed`, supply only the placeholders
/// for the entries of maps, such as `<Service>`.
fn collect_keys(key: String, listed: &BTreeSet<String>, found: &mut BTreeSet<String>) {
    let entries = listed
        .iter()
        .find_map(|other| other.strip_prefix(&format!("{key}.<"))?.split('>').next());
    match (entries, known_keys(&key)) {
        (Some(name), _) => collect_keys(format!("{key}.<{name}>"), listed, found),
        (None, Some(members)) => {
            for member in members {
                collect_keys(format!("{key}.{member}"), listed, found);
            }
        }
        (None, None) => {
            found.insert(key);
        }
    }
}

#[test]
fn the_manual_lists_every_key_and_no_other() {
    let mut listed = BTreeSet::from_iter(key_reference::rows().map(|(key, _)| key.to_owned()));
    // The manual lists the keys of these tables once, under `remote`.
    for shared_table in ["limits", "tls"] {
        assert!(listed.remove(&format!("management.{shared_table}")));
        let remote = listed.iter().filter_map(|key| key.strip_prefix("remote."));
        let copies = Vec::from_iter(
            remote
                .filter(|key| key.starts_with(shared_table))
                .map(|key| format!("management.{key}")),
        );
        listed.extend(copies);
    }

    let mut found = BTreeSet::new();
    for table in ["container", "remote", "security", "management"] {
        collect_keys(table.to_owned(), &listed, &mut found);
    }
    assert_eq!(Vec::from_iter(found.symmetric_difference(&listed)), [""; 0]);
}

#[service(java = "com.shop.Stock")]
trait Stock {
    async fn count(&self) -> Result<i32, RemoteError>;
}

#[service]
trait Billing {
    async fn total(&self) -> Result<i32, RemoteError>;
}

#[service]
trait Mail {
    async fn waiting(&self) -> Result<i32, RemoteError>;
}

#[derive(Component)]
struct Shelf;

#[derive(Component)]
struct Unwanted;

#[remote]
impl Stock for Shelf {
    async fn count(&self) -> Result<i32, RemoteError> {
        Ok(1)
    }
}

#[tokio::test]
async fn the_default_protocols_are_those_of_the_manual() {
    let app = app!().start().await.unwrap();
    let exports = app.get::<Exports>().unwrap();
    let all = [
        "wire", "jsonrpc", "hessian", "burlap", "invoker", "rmi", "dwr",
    ];
    let serves = |protocol: &&str| exports.dispatcher(protocol).exports().count() > 0;
    let served = Vec::from_iter(all.into_iter().filter(serves)).join(", ");
    assert!(
        key_reference::defaults("remote").contains(&("protocols", &served)),
        "{served}"
    );
}

#[test]
fn a_file_of_the_first_release_still_loads() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/suite/release/version-1.toml");
    let authority = Authority::new();
    let builder: ContainerBuilder = app!().config_file(file).env([
        ("PEM", authority.path("")),
        ("APP_SHOP_PORT", "7711".to_owned()),
    ]);
    let graph = builder.graph().unwrap();
    let config = graph.config();
    assert_eq!(
        config.get::<String>("remote.listen.wire").unwrap(),
        "127.0.0.1:7711"
    );
    assert_eq!(
        config.get::<Vec<String>>("shop.forms").unwrap(),
        ["7711", "7711", "a:b", "${x}", "eu-1"]
    );
}
