//! Values inside `#[serde(flatten)]` and tagged enums, which serde buffers without their types.

use std::collections::BTreeMap;
use std::time::Duration;

use proptest::prelude::*;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{config, only_warning, reader, reading, subjects, warnings};

#[derive(Debug, PartialEq, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Job {
    Mail {
        every: Duration,
        max_tries: u8,
        label: String,
    },
    Print {
        every: String,
        max_tries: Value,
        label: u8,
    },
}

#[derive(Debug, PartialEq, Deserialize)]
struct Flat<T> {
    #[serde(flatten)]
    inner: T,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Jobs {
    jobs: Vec<Job>,
}

/// Returns jobs of both kinds, whose values are all written alike, and what they have to load as.
fn jobs(kinds: impl Iterator<Item = bool>, number: &str) -> (String, Vec<Job>) {
    let as_written: Value = serde_json::from_str(number).unwrap();
    let job = |is_mail| {
        let kind = if is_mail { "mail" } else { "print" };
        let toml = format!(
            "[[jobs]]\nkind = '{kind}'\nevery = '5s'\nmax_tries = {number}\nlabel = {number}\n"
        );
        let mail = Job::Mail {
            every: Duration::from_secs(5),
            max_tries: 8,
            label: "8".into(),
        };
        let print = Job::Print {
            every: "5s".into(),
            max_tries: as_written.clone(),
            label: 8,
        };
        (toml, if is_mail { mail } else { print })
    };
    kinds.map(job).unzip()
}

#[test]
fn a_long_list_of_a_tagged_enum_loads() {
    let (toml, expected) = jobs((0..1000).map(|index| index % 3 != 0), "\"8\"");
    let graph = reading::<Vec<Job>>("jobs")
        .config_str(&toml)
        .graph()
        .unwrap();
    assert_eq!(graph.config().get::<Vec<Job>>("jobs").unwrap(), expected);
    assert_eq!(graph.warnings(), []);
}

#[test]
fn a_long_list_loads_inside_a_flattened_struct() {
    let (toml, expected) = jobs((0..200).map(|index| index % 3 != 0), "\"8\"");
    let loaded: Flat<Jobs> = config(&toml, &[]).get("").unwrap();
    assert_eq!(loaded.inner.jobs, expected);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::default()
    })]

    #[test]
    fn equal_values_each_get_their_own_type(
        kinds in prop::collection::vec(any::<bool>(), 1..8),
        number in "8|\"8\"",
    ) {
        let (toml, expected) = jobs(kinds.into_iter(), &number);
        let config = config(&toml, &[]);
        prop_assert_eq!(&config.get::<Jobs>("").unwrap().jobs, &expected);
        prop_assert_eq!(&config.get::<Flat<Jobs>>("").unwrap().inner.jobs, &expected);
    }
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
enum Zone {
    East,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
struct Pages {
    codes: BTreeMap<u16, u16>,
    names: BTreeMap<String, String>,
    flags: BTreeMap<bool, String>,
    zones: BTreeMap<Zone, Zone>,
    limit: Option<u8>,
    pair: (u8, String),
    ratio: f32,
    ratios: Vec<f32>,
    exact: f64,
    any: Value,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(tag = "kind")]
enum Site {
    Static(Pages),
    Off,
}

#[test]
fn everything_converts_as_it_does_outside() {
    let toml = "
        [site]
        kind = 'static'
        codes = { 404 = '404', 500 = 404 }
        names = { 404 = 404 }
        flags.true = 'true'
        zones.east = 'EAST'
        limit = ''
        pair = '1, 1'
        exact = 1e39
        any = [404, '404', 1e39, 'EAST']";
    let config = config(toml, &[]);
    let expected = || Pages {
        codes: [(404, 404), (500, 404)].into(),
        names: [("404".into(), "404".into())].into(),
        flags: [(true, "true".into())].into(),
        zones: [(Zone::East, Zone::East)].into(),
        pair: (1, "1".into()),
        exact: 1e39,
        any: json!([404, "404", 1e39, "EAST"]),
        ..Pages::default()
    };
    assert_eq!(config.get::<Pages>("site").unwrap(), expected());
    assert_eq!(config.get::<Flat<Pages>>("site").unwrap().inner, expected());
    assert_eq!(
        config.get::<Site>("site").unwrap(),
        Site::Static(expected())
    );
    assert_eq!(
        config.get::<Flat<Site>>("site").unwrap().inner,
        Site::Static(expected())
    );
}

#[test]
fn a_value_that_does_not_fit_is_named() {
    for (line, subject, help) in [
        ("ratio = 1e39", "`site.ratio`", "out of range"),
        ("ratio = '-1e39'", "`site.ratio`", "out of range"),
        ("ratio = 1e-60", "`site.ratio`", "out of range"),
        ("ratios = [1.0, 1e39]", "`site.ratios[1]`", "out of range"),
        ("exact = '1e999'", "`site.exact`", "out of range"),
        ("codes.gone = 1", "gone", "u16"),
        ("codes.70000 = 1", "70000", "u16"),
    ] {
        let config = config(&format!("[site]\nkind = 'Static'\n{line}"), &[]);
        assert_says!(config.get::<Pages>("site").unwrap_err(), subject, help);
        assert_says!(config.get::<Site>("site").unwrap_err(), subject, help);
    }

    let limits = config("x = [inf, -inf, 0.0, 0e9, 3.4e38, 1e-45]", &[]);
    assert_eq!(
        limits.get::<Vec<f32>>("x").unwrap(),
        [f32::INFINITY, f32::NEG_INFINITY, 0.0, 0.0, 3.4e38, 1e-45]
    );
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(
    tag = "kind",
    rename_all = "kebab-case",
    rename_all_fields = "kebab-case"
)]
enum Store {
    Pg {
        max_size: u8,
        hosts: Vec<String>,
        pool: BTreeMap<String, u8>,
    },
    Memory,
}

#[test]
fn variables_alone_can_give_a_tagged_enum() {
    let variables = [
        ("APP_X_MAIN_KIND", "pg"),
        ("APP_X_MAIN_MAX_SIZE", "1"),
        ("APP_X_MAIN_HOSTS_0", "a"),
        ("APP_X_MAIN_POOL_IDLE", "2"),
        ("APP_X_SPARE_KIND", "memory"),
    ];
    let graph = reading::<BTreeMap<String, Store>>("x")
        .env(variables)
        .graph()
        .unwrap();
    let main = Store::Pg {
        max_size: 1,
        hosts: vec!["a".into()],
        pool: [("idle".into(), 2)].into(),
    };
    assert_eq!(
        graph.config().get::<BTreeMap<String, Store>>("x").unwrap(),
        [("main".into(), main), ("spare".into(), Store::Memory)].into()
    );
    assert_eq!(graph.warnings(), []);
}

#[test]
fn a_variable_that_only_starts_like_a_required_key_does_not_set_it() {
    let config = config("x.kind = 'pg'", &[("APP_X_MAX_SIZE_FILE", "a")]);
    let error = config.get::<Store>("x").unwrap_err();
    assert_says!(error, "`x.max-size` is not set");
}

#[test]
fn a_misspelt_key_is_reported() {
    for (wrong, right) in [("limt", "limit"), ("Ratio", "ratio"), ("exatc", "exact")] {
        let toml = format!("[site]\nkind = 'Static'\n{wrong} = 1\nnames.any = 'a'");
        for builder in [reading::<Site>("site"), reading::<Flat<Site>>("site")] {
            let warning = only_warning("unused-key", builder.config_str(&toml));
            assert_says!(
                warning,
                format!("`site.{wrong}` (<config_str 1>:3)"),
                format!("did you mean `site.{right}`?")
            );
        }
    }

    let (toml, _) = jobs((0..100).map(|_| true), "8");
    let builder = reading::<Vec<Job>>("jobs").config_str(&toml);
    assert_eq!(
        subjects(builder.set("jobs[77].maxTries", "1")),
        "jobs[77].maxTries"
    );
}

#[test]
fn a_variable_that_is_dropped_is_reported() {
    let site = || reading::<Site>("site").config_str("site.kind = 'Static'");
    for (name, help) in [
        ("APP_SITE_LIMT", "did you mean APP_SITE_LIMIT,"),
        ("APP_SITE_NAMES_HOME", "has to be in a file"),
    ] {
        assert_says!(
            only_warning("unused-key", site().env([(name, "1")])),
            name,
            help
        );
    }
}

#[test]
fn a_key_that_may_be_read_is_no_slip() {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Either {
        Paged {
            #[serde(rename = "limit")]
            _limit: u8,
        },
        Other {},
    }
    let toml = "[site]\nlimit = 1\nlimits = 2";
    let with_both = |builder: wirebean::ContainerBuilder| {
        builder.define(reader::<u8>("site.limits")).config_str(toml)
    };
    for builder in [
        reading::<Site>("site").config_str("[site]\nkind = 'Off'\nlimit = 1"),
        reading::<Flat<BTreeMap<String, Value>>>("site").config_str(toml),
        reading::<Value>("site").config_str(toml),
        reading::<Flat<Pages>>("site").config_str(toml),
        with_both(reading::<Flat<Option<Pages>>>("site")),
        with_both(reading::<Either>("site")),
    ] {
        assert_eq!(warnings(builder), []);
    }
}
