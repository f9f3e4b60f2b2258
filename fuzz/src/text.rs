//! Fuzzes the parsers of text that users write: configuration and object names.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;
use wirebean::Container;
use wirebean::extend::{Definition, Needs};
use wirebean::management::ObjectName;

/// The length above which `ObjectName` rejects a name.
const MAX_NAME_LENGTH: usize = 1024;

/// Loads the text before the first NUL as a TOML file. Passes the text after the NUL to each method
/// of `Config` that takes a key or a template, and uses it in the name of a variable.
pub fn configuration(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let (file, template) = text.split_once('\0').unwrap_or((&text, "${a}"));
    assert_hides_secret(file, template);
    read_as_jobs(file, template);

    let builder = Container::builder()
        .exclude("wirebean_fuzz::sink")
        .env([("APP_E", "${a}"), ("APP_A_PORT", "tcp://10.0.0.1:80")])
        .env([(format!("APP_REMOTE_{template}"), file)]);
    let Ok(graph) = builder.config_str(file).graph() else {
        return;
    };

    let config = graph.config();
    let _ = config.resolve(template);
    let _ = config.resolve_lenient(template);
    let _ = config.value::<serde_json::Value>(template);
    let _ = config.value::<Vec<Option<u16>>>(template);
    let _ = config.get::<BTreeMap<String, Duration>>(template);
    let _ = config.explain(template);
    let _ = config.entries();
    config.mask(template);
    config.mask(file);
}

/// A type that serde buffers, and that has aliases, lists and maps.
#[derive(Deserialize)]
#[serde(tag = "kind")]
#[expect(dead_code, reason = "only the reading is of interest")]
enum Job {
    Single {
        #[serde(alias = "name")]
        host: Option<String>,
        ratio: Option<f32>,
        #[serde(default)]
        codes: BTreeMap<u16, Duration>,
    },
    Group {
        jobs: Vec<Job>,
        #[serde(flatten)]
        rest: BTreeMap<String, serde_json::Value>,
    },
}

/// Lets a component read the table `j` of `file`, with each line of `variables` as a variable.
fn read_as_jobs(file: &str, variables: &str) {
    let mut needs = Needs::new();
    needs.config::<BTreeMap<String, Vec<Job>>>("jobs", "j");
    let builder = Container::builder()
        .exclude("wirebean_fuzz::sink")
        .define(Definition::from_fn("jobs", needs, |_| Ok(().into())))
        .env(variables.lines().filter_map(|line| line.split_once('=')));
    let _ = builder.config_str(file).graph();
}

/// Puts a secret between `before` and `after`, and checks that no fault in the file shows it.
fn assert_hides_secret(before: &str, after: &str) {
    const SECRET: &str = "zq7xj9vk";
    if before.contains(SECRET) || after.contains(SECRET) {
        return;
    }

    let file = format!("{before}\npassword = \"{SECRET}\"{after}");
    let builder = Container::builder().exclude("wirebean_fuzz::sink");
    if let Err(error) = builder.config_str(&file).graph() {
        let message = error.to_string();
        let is_about_a_line = message.contains(" | ");
        assert!(!(is_about_a_line && message.contains(SECRET)), "{message}");
    }
}

/// Checks that any text can be quoted as a value. Then parses the input as two names, and checks
/// that each name equals its parsed canonical form, and matches itself unless it is a pattern.
pub fn object_names(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let quoted = format!("a:b={}", ObjectName::quote(&text));
    if quoted.len() <= MAX_NAME_LENGTH {
        assert!(!quoted.parse::<ObjectName>().unwrap().is_pattern());
    }

    let names: Vec<ObjectName> = text.splitn(2, '\n').flat_map(str::parse).collect();
    for name in &names {
        assert_eq!(name.canonical().parse().ok().as_ref(), Some(name));
        assert!(name.is_pattern() || name.matches(name));
        for other in &names {
            let _ = name.matches(other);
        }
    }
}
