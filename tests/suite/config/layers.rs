//! The sources of configuration, and which of them wins.

use std::collections::BTreeMap;

use serde::Deserialize;
use wirebean::BoxError;
use wirebean::extend::ConfigSource;

use super::{config, load};
use crate::support::empty_builder;

#[test]
fn later_layers_win_and_each_file_is_followed_by_its_profiles() {
    let folder = tempfile::tempdir().unwrap();
    let layer = |name: &str, keys: &str| {
        keys.chars()
            .map(|key| format!("t.{key} = '{name}'\n"))
            .collect::<String>()
    };
    let write = |name: &str, text: String| std::fs::write(folder.path().join(name), text).unwrap();
    write(
        "shop.toml",
        layer("file", "abcdefg") + "container.profiles = ['eu']",
    );
    write("shop-eu.toml", layer("eu", "bcdefg"));
    write("shop-dev.toml", layer("dev", "cdefg"));
    write("shop-other.toml", layer("other", "abcdefg"));
    let builder = empty_builder()
        .set("t.f", "set")
        .env([("APP_T_E", "env"), ("APP_T_F", "env")])
        .profile("dev");
    let config = load(
        builder
            .config_file(folder.path().join("shop.toml"))
            .config_str(&layer("string", "def")),
    );
    let values: BTreeMap<String, String> = config.get("t").unwrap();
    assert_eq!(
        Vec::from_iter(values.values()),
        ["file", "eu", "dev", "string", "env", "set", "dev"]
    );
}

#[test]
fn arrays_are_replaced_whole_and_reached_by_index() {
    let builder = empty_builder()
        .config_str("a = [1, 2, 3]\ns = [{ host = 'x', port = 1 }]")
        .config_str("a = [4]");
    let config = load(builder.set("a[1]", "5").env([("APP_S_0_HOST", "y")]));
    assert_eq!(config.get::<Vec<u8>>("a").unwrap(), [4, 5]);
    assert_eq!(config.resolve("${s[0].host}:${s[0].port}").unwrap(), "y:1");
    assert_says!(
        empty_builder().set("a[2]", "x").check().unwrap_err(),
        "`a[2]`",
        "beyond the end"
    );
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
struct Database {
    url: Option<String>,
    max_size: u8,
    pool: Option<Pool>,
    pool_name: String,
    replicas: BTreeMap<String, Pool>,
    labels: BTreeMap<String, String>,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Pool {
    idle_count: u8,
}

#[test]
fn a_variable_fills_a_key_that_no_file_has() {
    let variables = [
        ("APP_DB_MAX_SIZE", "5"),
        ("APP_DB_POOL_NAME", "main"),
        ("APP_DB_URL_FILE", "belongs to something else"),
        ("APP_DB_REPLICAS_EU_WEST_IDLE_COUNT", "2"),
        ("APP_DB_LABELS_TEAM_NAME", "shop"),
    ];
    let expected = Database {
        max_size: 5,
        pool_name: "main".into(),
        replicas: [("eu_west".into(), Pool { idle_count: 2 })].into(),
        labels: [("team_name".into(), "shop".into())].into(),
        ..Database::default()
    };
    let filled = config("", &variables);
    assert_eq!(filled.get::<Database>("db").unwrap(), expected);
    assert_eq!(filled.resolve("${db.max-size}").unwrap(), "5");
    assert_eq!(
        config("", &[("APP_DB_POOL_IDLE_COUNT", "1")])
            .get::<Database>("db")
            .unwrap()
            .pool,
        Some(Pool { idle_count: 1 })
    );
}

#[test]
fn the_prefix_can_be_changed_and_keys_keep_their_case() {
    let config = load(
        empty_builder()
            .config_str("Name = 'upper'\nname = 'lower'\nmaxSize = 1")
            .env_prefix("SHOP")
            .env([("SHOP_MAXSIZE", "2"), ("APP_NAME", "x")]),
    );
    assert_eq!(
        config
            .resolve("${Name} ${name} ${maxSize} ${NAME:none}")
            .unwrap(),
        "upper lower 2 none"
    );
}

struct Vault(Result<&'static str, &'static str>);

impl ConfigSource for Vault {
    fn name(&self) -> String {
        "the vault".into()
    }

    fn load(&self) -> Result<Vec<(String, String)>, BoxError> {
        Ok(vec![("db.user".into(), self.0?.into())])
    }
}

#[test]
fn the_values_of_a_custom_source_are_not_expanded() {
    let config = load(
        empty_builder()
            .config_str("db.user = 'file'")
            .config_source(Vault(Ok("${literal}"))),
    );
    assert_eq!(config.get::<String>("db.user").unwrap(), "${literal}");
    assert_says!(config.explain("db.user").unwrap(), "from the vault");
    assert_says!(
        empty_builder()
            .config_source(Vault(Err("sealed")))
            .check()
            .unwrap_err(),
        "from the vault",
        "sealed"
    );
}

#[test]
fn a_value_is_explained() {
    let builder = empty_builder()
        .config_str("[db]\nurl = 'old'\nhost = '${HOST}'\nname = 'file'")
        .config_str("db.url = 'pg://${db.host}:${db.port:5432}/${db.name}'")
        .env([("HOST", "pg"), ("APP_DB_NAME", "env")])
        .set("db.name", "shop");
    assert_text!("explain", load(builder).explain("db").unwrap());
}

#[test]
fn an_unknown_key_in_a_table_of_the_library_is_a_fault() {
    let toml = "[container]\nscann = []\n[remote]\nlisten.wier = '127.0.0.1:0'\nlimits.mesage_size = 1\next.mine.anything = 1\n[security.users.a]\npassword = 'secret'\nrole = []\n[management]\non_conflikt = 'fail'";
    assert_text!(
        "unknown_keys",
        empty_builder().config_str(toml).check().unwrap_err()
    );
}
