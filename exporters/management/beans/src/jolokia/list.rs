//! The tree of descriptions.

use std::time::{Duration, SystemTime};

use serde_json::{Map, Value, json};

use super::{Failure, Options, path};
use crate::{AttributeInfo, BeanInfo, BeanServer, Notification, ObjectName, OperationInfo};

pub(super) fn list(
    server: &BeanServer,
    path: &[String],
    options: &Options<'_>,
) -> Result<Option<Value>, Failure> {
    let since = options.number("ifModifiedSince").and_then(|seconds| {
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds as u64))
    });
    if since.is_some_and(|since| server.changed() < since) {
        return Ok(None);
    }
    let bad_path = |error: crate::BeanError| Failure::bad_request(error.to_string());
    let levels = options.number("maxDepth").unwrap_or(usize::MAX);
    let mut tree = match path {
        [domain, properties, inner @ ..] => {
            let bean = server
                .bean(&ObjectName::exact(&format!("{domain}:{properties}"))?)
                .map_err(bad_path)?;
            path::select(describe(bean.info), inner).map_err(bad_path)?
        }
        _ => {
            let mut domains = Map::new();
            for bean in server
                .all()
                .iter()
                .filter(|bean| path.iter().all(|domain| domain == bean.name.domain()))
            {
                let name = options.name_of(&bean.name);
                let (domain, properties) = name.split_once(':').unwrap_or_default();
                let is_shown = levels.saturating_add(path.len()) > 2;
                domains.entry(domain).or_insert(Value::Null)[properties] = if is_shown {
                    describe(bean.info)
                } else {
                    Value::Null
                };
            }
            match path.first() {
                Some(domain) => domains.remove(domain).unwrap_or(json!({})),
                None => domains.into(),
            }
        }
    };
    cut(&mut tree, levels);
    Ok(Some(tree))
}

/// Jolokia's placeholder stands in for all that lies deeper.
fn cut(tree: &mut Value, levels_left: usize) {
    match (tree, levels_left.checked_sub(1)) {
        (tree @ (Value::Object(_) | Value::Null), None) => *tree = "1".into(),
        (Value::Object(members), Some(levels_left)) if levels_left < 8 => members
            .values_mut()
            .for_each(|member| cut(member, levels_left)),
        _ => {}
    }
}

fn describe(info: &'static BeanInfo) -> Value {
    let attributes: Map<_, _> = info
        .attributes
        .iter()
        .map(|it| (it.name.to_owned(), attribute(it)))
        .collect();
    let operations: Map<_, _> = info
        .operations
        .iter()
        .map(|it| (it.name().to_owned(), operation(it)))
        .collect();
    let is_writable = info.attributes.iter().any(AttributeInfo::is_writable);
    let kinds = [
        ("javax.management.Notification", info.notifications),
        (
            "javax.management.AttributeChangeNotification",
            if is_writable {
                &[Notification::ATTRIBUTE_CHANGED]
            } else {
                &[]
            },
        ),
    ];
    let kinds = kinds.into_iter().filter(|(_, types)| !types.is_empty());
    let notifications: Map<_, _> = kinds
        .map(|(class, types)| {
            (
                class.to_owned(),
                json!({ "name": class, "desc": "", "types": types }),
            )
        })
        .collect();
    let sections = [
        ("attr", attributes),
        ("op", operations),
        ("notif", notifications),
    ];
    let sections = sections
        .into_iter()
        .filter(|(_, section)| !section.is_empty())
        .map(|(name, section)| (name, section.into()));
    [
        ("desc", Value::from(info.docs)),
        ("class", info.type_name.into()),
    ]
    .into_iter()
    .chain(sections)
    .collect()
}

fn attribute(info: &AttributeInfo) -> Value {
    let (is_readable, is_writable) = (info.is_readable(), info.is_writable());
    json!({ "type": info.shape.java_type(), "desc": info.docs, "rw": is_readable && is_writable, "r": is_readable, "w": is_writable, "counter": info.is_counter })
}

fn operation(info: &OperationInfo) -> Value {
    let parameters = info.parameters().zip(&info.parameter_shapes);
    let arguments: Value = parameters
        .map(|(name, shape)| json!({ "name": name, "type": shape.java_type(), "desc": "" }))
        .collect();
    json!({ "args": arguments, "ret": info.output_shape.java_type(), "desc": info.description() })
}
