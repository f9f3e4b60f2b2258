//! Carries out one request.

use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::request::{Attributes, Command, Request};
use super::{Failure, Options, Store, list, path};
use crate::access::{Faces, MayChange};
use crate::beans::Bean;
use crate::health::mask_texts;
use crate::{BeanError, BeanErrorKind, BeanServer, ObjectName};

/// `None` is "not modified".
pub(super) async fn answer(
    faces: &Faces,
    store: &Store,
    may_change: &MayChange,
    request: &Request,
    options: &Options<'_>,
) -> Result<Option<Value>, Failure> {
    let server = &faces.server;
    let check_right = || {
        may_change
            .0
            .as_ref()
            .map_err(|refusal| Failure::denied(refusal.message()))
    };
    let mut value = match &request.command {
        Command::Version => version(),
        Command::List => return list::list(server, &request.path, options),
        Command::Search { pattern } => server
            .matching(pattern)
            .iter()
            .map(|bean| options.name_of(&bean.name))
            .collect(),
        Command::Read { bean, attributes } if bean.is_pattern() => path::select(
            read_pattern(server, bean, attributes, options).await?,
            &request.path,
        )?,
        Command::Read { bean, attributes } => path::select(
            read(server, &server.bean(bean)?, attributes, options).await?,
            &request.path,
        )?,
        Command::Write {
            bean,
            attribute,
            value,
        } => {
            check_right()?;
            write(
                server,
                &server.bean(bean)?,
                attribute,
                value.clone(),
                &request.path,
            )
            .await?
        }
        Command::Exec {
            bean,
            operation,
            arguments,
        } => {
            // Fetching one's own notifications is reading.
            if bean.canonical() != Store::NAME {
                check_right()?;
            }
            let bean = server.bean(bean)?;
            path::select(
                server
                    .execute(&bean, operation_name(&bean, operation)?, arguments.clone())
                    .await?,
                &request.path,
            )?
        }
        Command::Notification(command) => return store.answer(command, server).map(Some),
    };
    mask_texts(&mut value, server.config());
    Ok(Some(options.trim(value)))
}

fn version() -> Value {
    let version = env!("CARGO_PKG_VERSION");
    json!({ "agent": version, "protocol": "7.3", "config": {}, "info": { "product": "wirebean", "version": version } })
}

/// The name in `evictOlder(long)`, if the signature is right.
fn operation_name<'a>(bean: &Bean, operation: &'a str) -> Result<&'a str, Failure> {
    let Some((name, signature)) = operation.split_once('(') else {
        return Ok(operation);
    };
    let own: Vec<String> = bean
        .operation(name.trim())?
        .1
        .parameter_shapes
        .iter()
        .map(|shape| shape.java_type())
        .collect();
    if signature.replace(' ', "") != format!("{})", own.join(",")) {
        return Err(Failure::bad_request(format!(
            "the signature of that operation is {name}({})",
            own.join(",")
        )));
    }
    Ok(name.trim())
}

async fn read(
    server: &BeanServer,
    bean: &Arc<Bean>,
    attributes: &Attributes,
    options: &Options<'_>,
) -> Result<Value, BeanError> {
    let names: Vec<&str> = match attributes {
        Attributes::One(name) => return server.read(bean, name).await,
        Attributes::Several(names) => names.iter().map(String::as_str).collect(),
        Attributes::All => bean.readable().collect(),
    };
    let values = server
        .read_all(names.iter().map(|name| (bean, *name)).collect())
        .await;
    names
        .into_iter()
        .zip(values)
        .map(|(name, value)| Ok((name, tolerate(value, options)?)))
        .collect()
}

async fn read_pattern(
    server: &BeanServer,
    pattern: &ObjectName,
    attributes: &Attributes,
    options: &Options<'_>,
) -> Result<Value, BeanError> {
    let beans = server.matching(pattern);
    if beans.is_empty() {
        return Err(BeanError::new(
            BeanErrorKind::NoSuchBean,
            format!("no bean matches `{pattern}`"),
        ));
    }
    let is_wanted = |name: &&str| match attributes {
        Attributes::One(wanted) => wanted == name,
        Attributes::Several(wanted) => wanted.iter().any(|wanted| wanted == name),
        Attributes::All => true,
    };
    let wanted: Vec<_> = beans
        .iter()
        .flat_map(|bean| {
            bean.readable()
                .filter(is_wanted)
                .map(move |name| (bean, name))
        })
        .collect();
    if wanted.is_empty() {
        return Err(BeanError::new(
            BeanErrorKind::InvalidValue,
            format!("no bean that matches `{pattern}` has such an attribute"),
        ));
    }
    let mut by_bean = Map::new();
    for ((bean, name), value) in wanted.iter().zip(server.read_all(wanted.clone()).await) {
        by_bean
            .entry(options.name_of(&bean.name))
            .or_insert(Value::Null)[name] = tolerate(value, options)?;
    }
    Ok(by_bean.into())
}

fn tolerate(value: Result<Value, BeanError>, options: &Options<'_>) -> Result<Value, BeanError> {
    value.or_else(|error| {
        if options.flag("ignoreErrors", false) {
            Ok(format!("ERROR: {error}").into())
        } else {
            Err(error)
        }
    })
}

/// Gives what was there before. With a path, the rest of the value is written back as it was.
async fn write(
    server: &BeanServer,
    bean: &Arc<Bean>,
    attribute: &str,
    value: Value,
    path: &[String],
) -> Result<Value, BeanError> {
    if path.is_empty() {
        return server.write(bean, attribute, value).await;
    }
    let mut whole = server.read(bean, attribute).await?;
    let part = path::walk(&mut whole, path)?;
    let is_text = part.is_string();
    let spelled = value
        .as_str()
        .filter(|_| !is_text)
        .and_then(|text| serde_json::from_str(text).ok());
    let before = std::mem::replace(part, spelled.unwrap_or(value));
    server.write(bean, attribute, whole).await.map(|_| before)
}
