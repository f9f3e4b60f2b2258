//! Keys and variables of the application's own that nothing reads.

use std::collections::BTreeMap;

use serde::Deserialize;
use wirebean::extend::ConfigSource;
use wirebean::prelude::*;
use wirebean::{ContainerBuilder, Warning};

use super::{reader, run_time_reader, subjects, warnings};

#[derive(Default, Deserialize)]
#[serde(default)]
struct Database {
    url: String,
    max_size: u8,
    max_idle_time_in_ms: u8,
    pool: Option<Pool>,
    replicas: Vec<Pool>,
    zones: BTreeMap<String, Pool>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Pool {
    idle: u8,
}

#[derive(Component)]
struct Booking {
    #[config("db")]
    database: Database,
    #[value("${booking.price:10}")]
    price: u32,
    #[value("${mail.pool}")]
    mail: Option<Pool>,
    #[value("https://${smtp.host:localhost}")]
    smtp: String,
}

#[derive(Component)]
#[component(when = "cache.enabled", when_set = "cache.url")]
struct Cache {
    #[config("valkey")]
    valkey: Pool,
    #[value("${cache.size:1} ${APP_CACHE_NAME:a}")]
    description: String,
}

#[track_caller]
fn only_warning(builder: ContainerBuilder) -> Warning {
    super::only_warning("unused-key", builder)
}

/// Each wrong key, with the key that was meant. All are one letter or a naming convention away.
const MISSPELT_KEYS: &[(&str, &str)] = &[
    ("db.max-size", "db.max_size"),
    ("db.maxSize", "db.max_size"),
    ("db.MAX_SIZE", "db.max_size"),
    ("db.max.size", "db.max_size"),
    ("db.max-idle-time-in-ms", "db.max_idle_time_in_ms"),
    ("db.pool.idel", "db.pool.idle"),
    ("db.pol.idle", "db.pool.idle"),
    ("db.pool_idle", "db.pool.idle"),
    ("db.zones.EU.idel", "db.zones.EU.idle"),
    ("DB.url", "db.url"),
    ("booking.prise", "booking.price"),
    ("bokking.price", "booking.price"),
    ("mail.pool.idel", "mail.pool.idle"),
    ("smtp.hots", "smtp.host"),
    ("cache.enabeld", "cache.enabled"),
];

#[test]
fn a_misspelt_key_is_named_with_its_place_and_the_right_spelling() {
    for &(wrong, right) in MISSPELT_KEYS {
        for app in [|| app!(), || app!().define(run_time_reader())] {
            for (builder, place) in [
                (
                    app().config_str(&format!("\n{wrong} = 'hunter2'")),
                    "<config_str 1>:2",
                ),
                (app().set(wrong, "hunter2"), "--set or .set()"),
            ] {
                let warning = only_warning(builder);
                assert_eq!(warning.subject(), wrong);
                assert_says!(
                    warning,
                    format!("`{wrong}` ({place}) is set, but nothing reads it"),
                    format!("did you mean `{right}`?")
                );
                assert!(!warning.to_string().contains("hunter2"), "{warning}");
            }
        }
    }
}

#[test]
fn a_misspelt_variable_is_named_with_the_right_spelling() {
    for (wrong, right) in [
        ("APP_DB_MAXSIZE", "APP_DB_MAX_SIZE"),
        ("APP_DB_POOL_IDEL", "APP_DB_POOL_IDLE"),
        ("APP_DB__URL", "APP_DB_URL"),
        ("app_db_url", "APP_DB_URL"),
        ("APP_DB_ZONES_EU_WEST_IDEL", "APP_DB_ZONES_EU_WEST_IDLE"),
        ("APP_BOOKING_PRISE", "APP_BOOKING_PRICE"),
        ("APP_BOKING_PRICE", "APP_BOOKING_PRICE"),
    ] {
        for builder in [app!(), app!().define(run_time_reader())] {
            let warning = only_warning(builder.env([(wrong, "1")]));
            assert_eq!(warning.subject(), wrong);
            assert_says!(warning, format!("did you mean {right},"));
        }
    }
}

#[test]
fn other_unread_keys_are_reported_too() {
    for (toml, subject, help) in [
        (
            "[[db.replicas]]\n[[db.replicas]]\nidel = 1",
            "db.replicas[1].idel",
            "`db.replicas[1].idle`",
        ),
        ("[[db.replica]]\nidle = 1", "db.replica", "`db.replicas`"),
        ("[db]\nprice = 1", "db.price", "`booking.price`"),
        ("booking = 1", "booking", "remove it"),
        ("legacy.port = 1", "legacy.port", "remove it"),
        ("[legacy]", "legacy", "remove it"),
        ("vlakey.idle = 1", "vlakey.idle", "`valkey.idle`"),
    ] {
        let warning = only_warning(app!().config_str(toml));
        assert_eq!(warning.subject(), subject);
        assert_says!(warning, help);
    }
    for name in ["APP_LEGACY_PORT", "APP_BOOKING_PRICE_1"] {
        assert_eq!(subjects(app!().env([(name, "1")])), name);
    }
}

#[test]
fn a_variable_for_the_profile_gets_its_right_name() {
    let warning = only_warning(app!().env([("APP_PROFILE", "prod")]));
    assert_says!(warning, "did you mean APP_CONTAINER_PROFILES,");
}

#[test]
fn a_large_unread_table_gets_one_warning() {
    let keys = String::from_iter((0..100).map(|index| format!("legacy.key{index} = 1\n")));
    assert_eq!(subjects(app!().config_str(&keys)), "legacy");
}

#[test]
fn a_key_of_an_inactive_component_or_of_a_placeholder_is_no_slip() {
    let toml = "
        db.url = 'pg://${parts.host}/${parts.names.${zone}}${parts.tail:${parts.spare}}'
        db.pool = '${defaults}'
        defaults.idle = 1
        zone = 'eu'
        parts = { host = 'a', names.eu = 'a', names.us = 'b', tail = '', spare = '' }
        cache = { enabled = false, url = 'a', size = 2 }
        valkey.idle = 1";
    let variables = [
        ("APP_PARTS_HOST", "b"),
        ("APP_CACHE_NAME", "b"),
        ("APP_VALKEY_IDLE", "2"),
        ("APP_MAIL_POOL_IDLE", "2"),
        ("APP_SMTP_HOST", "b"),
    ];
    assert_eq!(warnings(app!().config_str(toml).env(variables)), []);
    assert_eq!(warnings(app!().env([("APP_CACHE_URL", "a")])), []);
}

#[test]
fn only_a_near_spelling_is_reported_in_the_table_of_an_inactive_component() {
    let builder = app!().config_str("valkey = { idel = 1, other = 1 }");
    let variables = [("APP_VALKEY_IDL", "1"), ("APP_VALKEY_ANOTHER", "1")];
    assert_eq!(
        subjects(builder.env(variables)),
        "valkey.idel APP_VALKEY_IDL"
    );
}

#[test]
fn a_key_that_only_the_file_of_another_profile_refers_to_is_no_slip() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("shop.toml", "common = { domain = 'a', unused = 'b' }"),
        ("shop-prod.toml", "smtp.host = 'mail.${common.domain}'"),
        ("shop-broken.toml", "= ="),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let builder = app!().config_file(folder.path().join("shop.toml"));
    assert_eq!(subjects(builder), "common.unused");
}

#[test]
fn an_inactive_component_does_not_hide_the_slips_in_a_shared_table() {
    let builder = app!()
        .define(reader::<Pool>("db").when("never"))
        .config_str("db = { idle = 1, max-size = 1 }");
    assert_eq!(subjects(builder), "db.max-size");
}

#[test]
fn what_may_be_read_at_run_time_is_no_slip() {
    let toml = "
        features.dark = true
        db = { min_size = 1, timeout = 1, url2 = 'a' }
        kb.url = 'a'
        smtp.host = 'a'
        sftp.host = 'a'";
    let variables = [("APP_FEATURES_LIGHT", "true"), ("APP_DB_URL_FILE", "a")];
    for holder in [run_time_reader(), run_time_reader().when("never")] {
        let builder = app!().define(holder).config_str(toml).env(variables);
        assert_eq!(warnings(builder.set("features.beta", "true")), []);
    }
}

#[test]
fn the_variables_of_other_programs_are_no_slips() {
    let conventional = [("APP_HOME", "/app"), ("APP_ENV", "prod"), ("DB_URL", "a")];
    assert_eq!(warnings(app!().env(conventional)), []);

    let unprefixed = || {
        app!()
            .env_prefix("")
            .env([("PATH", "a"), ("DB_PASSWORD", "a")])
    };
    assert_eq!(warnings(unprefixed()), []);
    assert_eq!(
        subjects(unprefixed().env([("DB_MAXSIZE", "1")])),
        "DB_MAXSIZE"
    );
}

#[test]
fn a_source_may_hold_the_keys_of_other_applications() {
    struct Vault;
    impl ConfigSource for Vault {
        fn name(&self) -> String {
            "the vault".into()
        }

        fn load(&self) -> Result<Vec<(String, String)>, BoxError> {
            let keys = ["billing.token", "db.maxsize"];
            Ok(keys.map(|key| (key.into(), "1".into())).into())
        }
    }
    assert_eq!(subjects(app!().config_source(Vault)), "db.maxsize");
}

#[test]
fn an_unread_key_can_be_allowed_alone_or_with_its_table() {
    let remaining = |allow| {
        let builder = app!().config_str("legacy = { host = 'a', port = 1 }");
        subjects(builder.set("container.warnings.allow", allow))
    };
    assert_eq!(remaining(""), "legacy.host legacy.port");
    assert_eq!(remaining("unused-key:legacy.port"), "legacy.host");
    assert_eq!(remaining("unused-key:legacy"), "");
}
