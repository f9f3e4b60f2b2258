use std::net::IpAddr;

use super::load;
use crate::support::bare;

const TOML: &str = r#"
[db]
password = "hunter2-old"
raw = "hunter2-raw"
url = "pg://ann:hunter2-url@db/shop"
dsn = "user=ann ${db.password}"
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

#[test]
fn no_message_shows_a_secret() {
    let config = load(bare().config_str(TOML).env([
        ("APP_DB_PASSWORD", "hunter2-new"),
        ("SERVICE_TOKEN", "hunter2-env"),
    ]));
    let mut told = vec![
        format!("{config:?}"),
        config
            .value::<u8>("${SERVICE_TOKEN}")
            .unwrap_err()
            .to_string(),
    ];
    told.push(
        config
            .value::<u8>("${x.password:hunter2-code}")
            .unwrap_err()
            .to_string(),
    );
    for key in [
        "db.password",
        "db.url",
        "db.dsn",
        "db.optional",
        "tls.private-key",
        "secrets.pins[0]",
        "secrets.pins[1]",
    ] {
        told.push(config.explain(key).unwrap());
        told.push(config.get::<u8>(key).unwrap_err().to_string());
        told.push(config.get::<IpAddr>(key).unwrap_err().to_string());
        told.push(config.get::<Choice>(key).unwrap_err().to_string());
    }
    for text in told {
        assert!(text.contains("******") || text.contains("secret"), "{text}");
        assert!(!text.contains("hunter2") && !text.contains("771"), "{text}");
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
