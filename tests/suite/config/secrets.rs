//! Secrets in the configuration are masked in every message.

use std::net::IpAddr;

use super::load;
use crate::support::empty_builder;

const TOML: &str = r#"
[db]
password = "hunter2-old"
raw = "hunter2-raw"
url = "pg://ann:hunter2-url@db/shop"
dsn = "user=ann ${db.password}"
door = "pin ${secrets.pins[0]}"
optional = "${db.api_token:hunter2-default}"
[tls]
private-key = "${db.raw}"
[secrets]
pins = [771, "hunter2-pin"]
"#;

#[derive(Debug, serde::Deserialize)]
enum Choice {
    Only,
}

/// Checks that `message` has no secret, and that it shows a mask or calls the value a secret.
#[track_caller]
fn assert_hides_secrets(message: &str) {
    assert!(!message.contains("hunter2"), "{message}");
    assert!(!message.contains("771"), "{message}");

    // The name of the table `secrets` must not count as the word "secret".
    let text = message.replace("secrets.pins", "pins");
    assert!(
        text.contains("******") || text.contains("secret"),
        "{message}"
    );
}

#[test]
fn no_message_shows_a_secret() {
    let config = load(empty_builder().config_str(TOML).env([
        ("APP_DB_PASSWORD", "hunter2-new"),
        ("SERVICE_TOKEN", "hunter2-env"),
    ]));

    assert_hides_secrets(&format!("{config:?}"));
    for template in ["${SERVICE_TOKEN}", "${x.password:hunter2-code}"] {
        assert_hides_secrets(&config.value::<u8>(template).unwrap_err().to_string());
    }
    for key in [
        "db.password",
        "db.url",
        "db.dsn",
        "db.optional",
        // The pin is too short to be masked as text, so the whole value has to count as a secret.
        "db.door",
        "tls.private-key",
        "secrets.pins[0]",
        "secrets.pins[1]",
    ] {
        assert_hides_secrets(&config.explain(key).unwrap());
        assert_hides_secrets(&config.get::<u8>(key).unwrap_err().to_string());
        assert_hides_secrets(&config.get::<IpAddr>(key).unwrap_err().to_string());
        assert_hides_secrets(&config.get::<Choice>(key).unwrap_err().to_string());
    }

    assert_eq!(
        config.get::<String>("db.dsn").unwrap(),
        "user=ann hunter2-new"
    );
    assert_eq!(
        config.mask("denied for hunter2-url and hunter2-new"),
        "denied for ****** and ******"
    );
}
