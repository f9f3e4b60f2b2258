//! The conversion of configuration values to Rust types.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use serde::Deserialize;

use super::config;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Level {
    Quiet,
    Above(u8),
}

#[test]
fn the_target_type_decides() {
    let config = config(
        "port = '8080'\nzip = '007'\nversion = 1.10\nhex = 0xff\nwait = '1m 30s'\nlist = 'a, b'\nlevel = { above = '3' }\ncodes = { 404 = 'x' }",
        &[],
    );
    assert_eq!(config.get::<u16>("port").unwrap(), 8080);
    assert_eq!(
        (
            config.get::<String>("zip").unwrap(),
            config.get::<u8>("zip").unwrap()
        ),
        ("007".into(), 7)
    );
    assert_eq!(config.get::<String>("version").unwrap(), "1.10");
    assert_eq!(config.get::<u8>("hex").unwrap(), 255);
    assert_eq!(
        config.get::<Duration>("wait").unwrap(),
        Duration::from_secs(90)
    );
    assert_eq!(config.get::<Vec<String>>("list").unwrap(), ["a", "b"]);
    assert_eq!(config.value::<Vec<u8>>("[1, 2]").unwrap(), [1, 2]);
    assert_eq!(config.value::<Vec<u8>>("${nothing:}").unwrap(), [0; 0]);
    assert_eq!(
        (config.get("level").ok(), config.value("QUIET").ok()),
        (Some(Level::Above(3)), Some(Level::Quiet))
    );
    assert_eq!(
        config.get::<BTreeMap<u16, char>>("codes").unwrap(),
        [(404, 'x')].into()
    );
    assert_eq!(
        config
            .value::<SocketAddr>("127.0.0.1:${port}")
            .unwrap()
            .port(),
        8080
    );
}

#[test]
fn an_unset_key_is_none() {
    let config = config("broken = '${nowhere}'\nempty = '${nowhere:}'", &[]);
    assert_eq!(config.get::<Option<u8>>("a.b").unwrap(), None);
    assert_eq!(config.value::<Option<String>>("${a.b}").unwrap(), None);
    assert_eq!(
        (
            config.get::<Option<u8>>("empty").unwrap(),
            config.get::<Option<String>>("empty").unwrap()
        ),
        (None, Some(String::new()))
    );
    assert!(config.get::<u8>("a.b").unwrap_err().is_missing());
    assert!(
        !config.get::<Option<u8>>("broken").unwrap_err().is_missing(),
        "a key that is set has to resolve"
    );
}

#[test]
fn a_variable_may_spell_a_bool_in_any_common_way() {
    for (text, flag) in [
        ("True", true),
        ("yes", true),
        ("ON", true),
        ("1", true),
        ("False", false),
        ("no", false),
        ("off ", false),
    ] {
        assert_eq!(
            config("", &[("APP_FLAG", text)])
                .get::<bool>("flag")
                .unwrap(),
            flag,
            "{text}"
        );
    }
}

#[test]
fn a_member_that_the_type_ignores_is_not_resolved() {
    #[derive(Deserialize)]
    struct Narrow {
        host: String,
    }
    assert_eq!(
        config("db = { host = 'pg', other = '${nowhere}' }", &[])
            .get::<Narrow>("db")
            .unwrap()
            .host,
        "pg"
    );
}

#[derive(Debug, PartialEq, Deserialize)]
struct Pool {
    a_size: u16,
    b_label: String,
    c_spare: u16,
    wait: Duration,
    fair: bool,
    hosts: Vec<String>,
    version: String,
}

#[derive(Debug, PartialEq, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Store {
    Pg {
        #[serde(flatten)]
        pool: Pool,
    },
}

const POOL: &str = "[store]\nkind = 'pg'\na_size = '${SIZE:8}'\nb_label = '8'\nc_spare = '8'\nwait = '2s'\nhosts = 'a,b'\nversion = 2";

#[test]
fn conversion_reaches_into_flattened_structs_and_tagged_enums() {
    let pool = Pool {
        a_size: 8,
        b_label: "8".into(),
        c_spare: 8,
        wait: Duration::from_secs(2),
        fair: true,
        hosts: vec!["a".into(), "b".into()],
        version: "2".into(),
    };
    assert_eq!(
        config(POOL, &[("APP_STORE_FAIR", "yes")])
            .get::<Store>("store")
            .unwrap(),
        Store::Pg { pool }
    );
}

#[test]
fn each_conversion_error_says_what_was_expected() {
    let config = config(
        &format!(
            "port = '${{PORT}}'\nwait = 30\nlevel = 'quite'\nlist = [1, 'x']\naddress = 'here'\n{POOL}"
        ),
        &[("PORT", "80a"), ("SIZE", "many")],
    );
    let errors = [
        config.get::<u16>("port").unwrap_err(),
        config.get::<Duration>("wait").unwrap_err(),
        config.get::<Level>("level").unwrap_err(),
        config.get::<Vec<u8>>("list").unwrap_err(),
        config.get::<SocketAddr>("address").unwrap_err(),
        config.get::<String>("store").unwrap_err(),
        config.get::<Pool>("pool").unwrap_err(),
        config.get::<Store>("store").unwrap_err(),
        config.value::<u8>("${nothing:300}").unwrap_err(),
    ];
    assert_text!(
        "conversion_errors",
        errors.map(|error| error.to_string()).join("\n\n")
    );
}
