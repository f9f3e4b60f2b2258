//! Warnings about values, variables, profiles and files that probably do not do what was meant.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use wirebean::ContainerBuilder;

use super::{only_warning, reader, reading, subjects, warnings};
use crate::support::empty_builder;

#[test]
fn a_duration_in_months_by_a_capital_letter_is_doubted() {
    #[derive(Deserialize)]
    #[serde(tag = "kind")]
    enum Job {
        Sweep { _every: Duration },
    }
    let wait = |text| reading::<Duration>("wait").set("wait", text);
    for text in ["5M", "1h 5 M"] {
        let warning = only_warning("doubtful-value", wait(text));
        assert_eq!(warning.subject(), "wait");
        assert_says!(
            warning,
            format!("is \"{text}\", where `M` means months"),
            "\"5m\""
        );
    }
    for text in ["5m", "5months", "5ms"] {
        assert_eq!(warnings(wait(text)), []);
    }

    let tagged = reading::<Job>("job").config_str("job = { kind = 'Sweep', _every = '5M' }");
    assert_eq!(subjects(tagged), "job._every");
    let of_library = empty_builder().env([("APP_CONTAINER_SHUTDOWN_TIMEOUT", "1M")]);
    assert_eq!(subjects(of_library), "container.shutdown.timeout");
    assert_eq!(warnings(reading::<String>("size").set("size", "5M")), []);
}

#[test]
fn brackets_and_quotes_that_stay_in_the_items_of_a_list_are_doubted() {
    let list = |key, text| reading::<Vec<String>>(key).set(key, text);
    for text in ["[a, b]", "[a]", "['a', b]", "'a', 'b'", "[[::1]:1, b]"] {
        assert_says!(only_warning("doubtful-value", list("hosts", text)), text);
    }
    for text in [
        "a, b",
        "['a', 'b']",
        "[1, 2]",
        "[]",
        "[::1]",
        "[::1], [::2]",
    ] {
        assert_eq!(warnings(list("hosts", text)), [], "{text}");
    }
    let secret = only_warning("doubtful-value", list("tokens", "[hunter2, b]"));
    assert!(!secret.to_string().contains("hunter2"), "{secret}");
}

#[test]
fn a_default_written_as_in_a_shell_is_doubted() {
    let name = |text| reading::<String>("name").set("name", text);
    assert_says!(
        only_warning("doubtful-value", name("${NAME:-Inn}")),
        "`${NAME:default}`"
    );
    for text in ["${NAME:Inn}", "${NAME:-1}", "${NAME:--verbose}"] {
        assert_eq!(warnings(name(text)), []);
    }
}

#[test]
fn an_item_that_replaces_a_whole_list_or_is_lost_to_one_is_reported() {
    let tags = |toml| reading::<Vec<String>>("tags").config_str(toml);
    let over_text = tags("tags = 'a, b'").set("tags[0]", "c");
    assert_says!(
        only_warning("doubtful-value", over_text),
        "loses its earlier value"
    );
    assert_eq!(warnings(tags("tags = ['a', 'b']").set("tags[0]", "c")), []);

    let variables = [("APP_TAGS", "a, b"), ("APP_TAGS_0", "c")];
    for toml in ["", "tags = ['a']"] {
        assert_eq!(subjects(tags(toml).env(variables)), "APP_TAGS_0");
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Database {
    #[serde(alias = "pool-size")]
    pool_size: u8,
    #[serde(alias = "max-idle")]
    max_idle: u8,
    pool: BTreeMap<String, u8>,
}

#[test]
fn a_variable_that_fits_two_keys_is_reported() {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Nested {
        pool_size: u8,
        pool: Option<Pool>,
    }
    #[derive(Deserialize)]
    struct Pool {
        #[serde(rename = "size")]
        _size: u8,
    }
    let two_readers = || reading::<u8>("db.pool_size").define(reader::<u8>("db.pool.size"));
    for builder in [
        reading::<Nested>("db"),
        reading::<Nested>("db").config_str("db.pool.size = 1"),
        reading::<Nested>("db").config_str("db.pool_size = 1"),
        reading::<Database>("db").config_str("db.pool.size = 1"),
        two_readers(),
        two_readers().config_str("db = { pool_size = 1, pool.size = 1 }"),
    ] {
        let warning = only_warning(
            "ambiguous-variable",
            builder.env([("APP_DB_POOL_SIZE", "2")]),
        );
        assert_eq!(warning.subject(), "APP_DB_POOL_SIZE");
        assert_says!(warning, "`db.pool.size`", "size`\n");
    }
    assert_eq!(warnings(reading::<Nested>("db")), []);
}

#[test]
fn aliases_and_placeholders_are_no_second_keys() {
    let variable = [("APP_DB_MAX_IDLE", "2")];
    for toml in ["", "db.max-idle = 1", "db.max_idle = '${APP_DB_MAX_IDLE}'"] {
        let builder = reading::<Database>("db").config_str(toml).env(variable);
        assert_eq!(warnings(builder), []);
    }
    let by_convention = reading::<Database>("db").config_str("db.max_idle = '${DB_MAX_IDLE}'");
    assert_eq!(warnings(by_convention.env(variable)), []);
    let unprefixed = reading::<u8>("port")
        .config_str("port = '${PORT}'")
        .env_prefix("");
    assert_eq!(warnings(unprefixed.env([("PORT", "1")])), []);
}

/// Returns a builder for `shop.toml`, in a folder that also has `files`.
fn shop(folder: &tempfile::TempDir, files: &[(&str, &str)]) -> ContainerBuilder {
    for (name, text) in [("shop.toml", "")].iter().chain(files) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    empty_builder()
        .config_file(folder.path().join("shop.toml"))
        .define(
            reader::<Option<u8>>("a")
                .profile("dev|test")
                .profile("!local"),
        )
}

#[test]
fn a_profile_that_no_file_and_no_component_knows_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    let shop = || shop(&folder, &[("shop-prod.toml", "")]);
    for known in ["prod", "dev", "test", "local"] {
        assert_eq!(warnings(shop().profile(known)), []);
    }
    for (wrong, help) in [
        ("prdo", "did you mean `prod`?"),
        ("Test", "did you mean `test`?"),
        (
            "staging",
            "the known profiles are `dev`, `local`, `prod`, `test`",
        ),
    ] {
        let warning = only_warning("unknown-profile", shop().profile(wrong));
        assert_eq!(warning.subject(), wrong);
        assert_says!(warning, "--profile", format!("shop-{wrong}.toml"), help);
    }

    let by_variable = shop().env([("APP_CONTAINER_PROFILES", "dev, prdo")]);
    assert_says!(
        only_warning("unknown-profile", by_variable),
        "APP_CONTAINER_PROFILES"
    );
}

#[test]
fn profiles_in_the_file_of_a_profile_are_reported() {
    let folder = tempfile::tempdir().unwrap();
    let files = [("shop-prod.toml", "[container]\nprofiles = ['dev']")];
    let warning = only_warning("unused-key", shop(&folder, &files).profile("prod"));
    assert_says!(
        warning,
        "`container.profiles`",
        "shop-prod.toml:2) is ignored"
    );
}

#[test]
fn a_profiles_file_with_a_wrong_name_is_reported() {
    for name in [
        "shop-dev.yml",
        "shop_dev.toml",
        "shop.dev.toml",
        "Shop-Dev.toml",
    ] {
        let folder = tempfile::tempdir().unwrap();
        let builder = shop(&folder, &[(name, "")]).profile("dev");
        assert_eq!(only_warning("ignored-file", builder).subject(), name);
        let with_right_name = shop(&folder, &[("shop-dev.toml", "")]);
        assert_eq!(warnings(with_right_name.profile("dev")), []);
    }
}
