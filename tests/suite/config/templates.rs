use proptest::prelude::*;

use super::config;

const TOML: &str = r#"
env = "eu"
hosts = { eu = "eu.example" }
servers = [{ host = "first" }, { host = "second" }]
db = { host = "pg", port = 5432, tags = ["a", "b"] }
port = "${db.port}"
tags = "${db.tags}"
replica = "${db}"
labels = { "app.name" = "shop" }
broken = "${nowhere}"
"#;

#[test]
fn the_table_of_templates_holds() {
    let config = config(
        TOML,
        &[
            ("HOME", "/home/a"),
            ("RAW", "${db.host}"),
            ("db.host", "loses"),
        ],
    );
    for (template, expected) in [
        ("${db.host}", "pg"),
        ("$<db.host>:$<db.port>", "pg:5432"),
        ("${HOME}/x", "/home/a/x"),
        ("${a:text}", "text"),
        ("${a:}", ""),
        ("${a:http://h:80/x}", "http://h:80/x"),
        (r#"${a:{"k":1}}"#, r#"{"k":1}"#),
        ("${a:${b:c}}", "c"),
        ("$<a:${b:$<db.host>}>", "pg"),
        ("${hosts.${env}}", "eu.example"),
        ("${servers[1].host}", "second"),
        ("${db.host:${nowhere}}", "pg"),
        ("${replica.host}", "pg"),
        (r#"${labels."app.name"}"#, "shop"),
        ("$${a} $$<a>", "${a} $<a>"),
        ("${a:$${b}}", "${b}"),
        (r"\${db.host} $5 $$ a$", r"\pg $5 $$ a$"),
        ("${RAW}", "${db.host}"),
        ("}{ é", "}{ é"),
    ] {
        assert_eq!(config.resolve(template).unwrap(), expected, "{template}");
    }
}

#[test]
fn a_whole_placeholder_keeps_its_type() {
    let config = config(TOML, &[]);
    let read = |key| config.get::<serde_json::Value>(key).unwrap();
    assert_eq!(
        (read("port"), read("tags")),
        (5432.into(), serde_json::json!(["a", "b"]))
    );
    assert_eq!(read("replica"), read("db"));
}

#[test]
fn the_lenient_form_leaves_what_is_unknown() {
    let config = config(TOML, &[]);
    assert_eq!(
        config
            .resolve_lenient("${db.host} ${a} $<b> ${c:d} ${broken}")
            .unwrap(),
        "pg ${a} $<b> d ${nowhere}"
    );
    assert!(
        config.resolve("${broken}").is_err(),
        "leniency is not remembered"
    );
}

#[test]
fn each_error_has_the_key_its_line_the_chain_and_a_remedy() {
    let toml = "host = 'pg'\nurl = '${inner}/x'\ninner = '${hots}'\nopen = 'a ${b'\none = '${two}'\ntwo = 'x${one}'\ntext = 'a${table}'\n[table]\nown = '${table}'";
    let config = config(toml, &[]);
    let errors = ["url", "open", "one", "text", "table", "hst", "a..b"].map(|key| {
        config
            .get::<serde_json::Value>(key)
            .unwrap_err()
            .to_string()
    });
    let of_template = config.resolve("http://${hots}").unwrap_err();
    assert_text!(
        "template_errors",
        format!("{}\n\n{of_template}", errors.join("\n\n"))
    );
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn any_web_of_references_resolves_or_is_refused(
        values in prop::collection::vec("(x|\\$\\{k[0-5](:d)?\\}|\\$<k[0-5]:\\$\\{k[0-5]\\}>){0,3}", 5),
    ) {
        let toml: String = values.iter().enumerate().map(|(key, value)| format!("k{key} = '{value}'\n")).collect();
        let config = config(&toml, &[]);
        for key in 0..5 {
            match config.get::<String>(&format!("k{key}")) {
                Ok(text) => prop_assert!(!text.contains('$')),
                Err(error) => prop_assert!(error.to_string().contains("circular") || error.to_string().contains("not set")),
            }
        }
    }
}
