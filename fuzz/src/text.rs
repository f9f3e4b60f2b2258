//! The parsers of text that people write.

use std::collections::BTreeMap;
use std::time::Duration;

use wirebean::Container;
use wirebean::management::ObjectName;

const LONGEST_NAME: usize = 1024;

pub fn configuration(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let (file, template) = text.split_once('\0').unwrap_or((&text, "${a}"));
    let builder = Container::builder()
        .exclude("wirebean_fuzz::sink")
        .env([("APP_E", "${a}")]);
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
}

pub fn object_names(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let quoted = format!("a:b={}", ObjectName::quote(&text));
    if quoted.len() <= LONGEST_NAME {
        assert!(!quoted.parse::<ObjectName>().unwrap().is_pattern());
    }

    let names: Vec<ObjectName> = text.splitn(2, '\n').flat_map(str::parse).collect();
    for name in &names {
        assert_eq!(name.canonical().parse().ok().as_ref(), Some(name));
        assert!(name.is_pattern() || name.matches(name));
        names.iter().for_each(|other| _ = name.matches(other));
    }
}
