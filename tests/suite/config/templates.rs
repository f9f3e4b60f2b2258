//! The expansion of placeholders such as `${key:default}`.

use proptest::collection::vec;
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
labels = { "app.name" = "shop", "{a:b}" = "braces" }
broken = "${nowhere}"
"#;

#[test]
fn each_form_of_placeholder_expands() {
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
        ("${a:{x}y}z", "{x}yz"),
        (r#"${labels."{a:b}"}"#, "braces"),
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
fn an_empty_placeholder_is_called_empty() {
    let error = config("", &[]).resolve("${}").unwrap_err();
    assert_says!(error, "the placeholder is empty");
}

#[test]
fn the_lenient_form_keeps_unknown_placeholders() {
    let config = config(TOML, &[]);
    assert_eq!(
        config
            .resolve_lenient("${db.host} ${a} $<b> ${c:d} ${broken}")
            .unwrap(),
        "pg ${a} $<b> d ${nowhere}"
    );
    // The lenient result must not be cached for the strict form.
    assert_says!(config.resolve("${broken}").unwrap_err(), "`${nowhere}`");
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
    let template_error = config.resolve("http://${hots}").unwrap_err();
    assert_text!(
        "template_errors",
        format!("{}\n\n{template_error}", errors.join("\n\n"))
    );
}

/// The keys from `k0` to `k4` are set. A generated value may also refer to `k5`, which is not.
const KEYS_SET: usize = 5;

/// One part of a generated value. Each number `n` refers to the key `kn`.
#[derive(Debug, Clone, Copy)]
enum Piece {
    Text,
    Reference(usize),
    WithDefault(usize),
    WithFallbackKey(usize, usize),
}

impl Piece {
    fn arbitrary() -> impl Strategy<Value = Self> {
        let key = || 0..=KEYS_SET;
        prop_oneof![
            3 => Just(Self::Text),
            1 => key().prop_map(Self::Reference),
            1 => key().prop_map(Self::WithDefault),
            1 => (key(), key()).prop_map(|(key, fallback)| Self::WithFallbackKey(key, fallback)),
        ]
    }

    fn template(self) -> String {
        match self {
            Self::Text => "x".to_owned(),
            Self::Reference(key) => format!("${{k{key}}}"),
            Self::WithDefault(key) => format!("${{k{key}:d}}"),
            Self::WithFallbackKey(key, fallback) => format!("$<k{key}:${{k{fallback}}}>"),
        }
    }
}

/// Resolves `key` by plain recursion. Returns `None` on a cycle, and on a key that is not set.
fn resolve_by_model(values: &[Vec<Piece>], key: usize, depth: usize) -> Option<String> {
    // A chain that is longer than the number of keys has visited some key twice.
    if depth > KEYS_SET {
        return None;
    }
    let resolve_piece = |piece: &Piece| match *piece {
        Piece::Text => Some("x".to_owned()),
        Piece::WithDefault(KEYS_SET) => Some("d".to_owned()),
        Piece::WithFallbackKey(KEYS_SET, next)
        | Piece::WithFallbackKey(next, _)
        | Piece::WithDefault(next)
        | Piece::Reference(next) => resolve_by_model(values, next, depth + 1),
    };
    values.get(key)?.iter().map(resolve_piece).collect()
}

fn to_toml(values: &[Vec<Piece>]) -> String {
    let mut toml = String::new();
    for (key, pieces) in values.iter().enumerate() {
        let template = String::from_iter(pieces.iter().copied().map(Piece::template));
        toml += &format!("k{key} = '{template}'\n");
    }
    toml
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn any_graph_of_references_resolves_as_the_model_does(
        values in vec(vec(Piece::arbitrary(), 0..=3), KEYS_SET),
    ) {
        let config = config(&to_toml(&values), &[]);
        for key in 0..KEYS_SET {
            let resolved = config.get::<String>(&format!("k{key}"));
            if let Err(error) = &resolved {
                let message = error.to_string();
                prop_assert!(message.contains("circular") || message.contains("not set"));
            }
            prop_assert_eq!(resolved.ok(), resolve_by_model(&values, key, 0));
        }
    }
}
