//! Jolokia's `list` request, which returns the beans' descriptions as a tree.
//!
//! The levels of the tree are the domain, the bean's key properties, and the bean's description.

use std::time::{Duration, SystemTime};

use serde_json::{Map, Value, json};

use super::{Failure, Options, path};
use crate::{
    AttributeInfo, BeanError, BeanInfo, BeanServer, Notification, ObjectName, OperationInfo,
};

/// The tree is never deeper than this, so a larger `maxDepth` cuts nothing off.
const MAX_TREE_DEPTH: usize = 8;

/// Returns the part of the tree at `path`, or `None` if no bean has been registered or unregistered
/// since `ifModifiedSince`.
pub(super) fn list(
    server: &BeanServer,
    path: &[String],
    options: &Options<'_>,
) -> Result<Option<Value>, Failure> {
    let since = options
        .positive_number("ifModifiedSince")
        .and_then(|seconds| {
            SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds as u64))
        });
    if since.is_some_and(|since| server.last_changed() < since) {
        return Ok(None);
    }

    let max_depth = options.limit("maxDepth");
    let mut tree = match path {
        [] => list_domains(server, None, max_depth > 2, options).into(),
        [domain] => {
            let mut domains = list_domains(server, Some(domain), max_depth > 1, options);
            domains.remove(domain).unwrap_or(json!({}))
        }
        [domain, properties, inner_path @ ..] => {
            let bad_path = |error: BeanError| Failure::bad_request(error.to_string());
            let name = ObjectName::parse_exact(&format!("{domain}:{properties}"))?;
            let bean = server.bean(&name).map_err(bad_path)?;
            path::select(describe_bean(bean.info), inner_path).map_err(bad_path)?
        }
    };
    truncate(&mut tree, max_depth);
    Ok(Some(tree))
}

/// Returns the beans by domain and then by key properties, for all domains or for `only_domain`.
///
/// Without `with_descriptions` each bean is null, which saves building what `maxDepth` cuts off.
fn list_domains(
    server: &BeanServer,
    only_domain: Option<&str>,
    with_descriptions: bool,
    options: &Options<'_>,
) -> Map<String, Value> {
    let mut domains = Map::new();
    for bean in &server.all() {
        if only_domain.is_some_and(|domain| domain != bean.name.domain()) {
            continue;
        }
        let description = if with_descriptions {
            describe_bean(bean.info)
        } else {
            Value::Null
        };
        let name = options.format_name(&bean.name);
        let (domain, properties) = name.split_once(':').unwrap_or_default();
        domains.entry(domain).or_insert(Value::Null)[properties] = description;
    }
    domains
}

/// Replaces each object or null that is `levels_left` levels down with Jolokia's placeholder `"1"`.
fn truncate(tree: &mut Value, levels_left: usize) {
    match tree {
        Value::Object(_) | Value::Null if levels_left == 0 => *tree = "1".into(),
        Value::Object(members) if levels_left <= MAX_TREE_DEPTH => {
            for member in members.values_mut() {
                truncate(member, levels_left - 1);
            }
        }
        _ => {}
    }
}

fn describe_bean(info: &'static BeanInfo) -> Value {
    let attributes: Map<_, _> = info
        .attributes
        .iter()
        .map(|attribute| (attribute.name.to_owned(), describe_attribute(attribute)))
        .collect();
    let operations: Map<_, _> = info
        .operations
        .iter()
        .map(|operation| (operation.name().to_owned(), describe_operation(operation)))
        .collect();

    let mut description = json!({ "desc": info.docs, "class": info.type_name });
    for (name, section) in [
        ("attr", attributes),
        ("op", operations),
        ("notif", describe_notifications(info)),
    ] {
        if !section.is_empty() {
            description[name] = section.into();
        }
    }
    description
}

/// Returns the kinds of notification that the bean sends, grouped by their Java class.
fn describe_notifications(info: &BeanInfo) -> Map<String, Value> {
    let mut by_class = Map::new();
    let mut add = |class: &str, kinds: &[&str]| {
        let description = json!({ "name": class, "desc": "", "types": kinds });
        by_class.insert(class.to_owned(), description);
    };

    if !info.notifications.is_empty() {
        add("javax.management.Notification", info.notifications);
    }
    if info.attributes.iter().any(AttributeInfo::is_writable) {
        add(
            "javax.management.AttributeChangeNotification",
            &[Notification::ATTRIBUTE_CHANGED],
        );
    }
    by_class
}

fn describe_attribute(info: &AttributeInfo) -> Value {
    json!({
        "type": info.schema.java_type(),
        "desc": info.docs,
        "rw": info.is_readable() && info.is_writable(),
        "r": info.is_readable(),
        "w": info.is_writable(),
        "counter": info.is_counter,
    })
}

fn describe_operation(info: &OperationInfo) -> Value {
    let parameters = info.parameters().zip(&info.parameter_schemas);
    let arguments: Value = parameters
        .map(|(name, schema)| json!({ "name": name, "type": schema.java_type(), "desc": "" }))
        .collect();
    json!({ "args": arguments, "ret": info.output_schema.java_type(), "desc": info.description() })
}
