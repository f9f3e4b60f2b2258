//! Parses Jolokia requests from the path of a GET or the JSON body of a POST.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use wirebean_container::wording::excerpt;

use super::{Failure, path, store};
use crate::ObjectName;

pub(super) struct Request {
    pub(super) command: Command,
    /// The path to a part of the value. It is empty for the whole value.
    pub(super) path: Vec<String>,
    /// The request's own processing parameters.
    pub(super) config: Map<String, Value>,
}

pub(super) enum Command {
    Version,
    Read {
        bean: ObjectName,
        attributes: Attributes,
    },
    Write {
        bean: ObjectName,
        attribute: String,
        value: Value,
    },
    Exec {
        bean: ObjectName,
        operation: String,
        arguments: Vec<Value>,
    },
    Search {
        pattern: ObjectName,
    },
    List,
    Notification(store::Command),
}

/// The attributes that a request names.
///
/// The response to `One` is the bare value. The response to the others is an object with the values
/// by name, even if there is only one.
#[derive(Default, Deserialize, serde::Serialize)]
#[serde(untagged)]
pub(super) enum Attributes {
    One(String),
    Several(Vec<String>),
    #[default]
    All,
}

impl Attributes {
    pub(super) fn includes(&self, name: &str) -> bool {
        match self {
            Self::One(wanted) => wanted == name,
            Self::Several(wanted) => wanted.iter().any(|wanted| wanted == name),
            Self::All => true,
        }
    }

    /// Treats a name with commas as a list of names, and an empty list as all attributes.
    fn normalise_for_read(self) -> Self {
        match self {
            Self::One(names) if names.contains(',') => Self::Several(
                names
                    .split(',')
                    .map(|name| name.trim().to_owned())
                    .collect(),
            ),
            Self::Several(names) if names.is_empty() => Self::All,
            attributes => attributes,
        }
    }
}

/// A request as the JSON of a POST gives it, before validation. A GET is converted to this too.
#[derive(Default, Deserialize)]
#[serde(default)]
struct RawRequest {
    #[serde(rename = "type")]
    kind: String,
    mbean: Option<String>,
    attribute: Attributes,
    value: Value,
    operation: Option<String>,
    arguments: Option<Vec<Value>>,
    path: Option<String>,
    config: Option<Map<String, Value>>,
    target: Option<Value>,
}

/// Converts a path segment of a GET to a value. `[null]` means null, and `""` the empty string.
fn segment_to_value(segment: String) -> Value {
    match segment.as_str() {
        "[null]" => Value::Null,
        "\"\"" => "".into(),
        _ => segment.into(),
    }
}

fn required<T>(member: Option<T>, name: &str) -> Result<T, Failure> {
    member.ok_or_else(|| Failure::bad_request(format!("the request has no `{name}`")))
}

impl Request {
    pub(super) fn from_path(path: &str) -> Result<Self, Failure> {
        let mut segments = path::split(path).into_iter();
        let kind = segments
            .next()
            .map_or_else(|| "version".to_owned(), |kind| kind.to_ascii_lowercase());
        if kind == "notification" {
            let command = store::Command::from_path(segments)?;
            return Ok(Self::new(Command::Notification(command)));
        }

        let mut raw = RawRequest::default();
        if kind != "list" {
            raw.mbean = segments.next();
        }
        match kind.as_str() {
            "read" => {
                raw.attribute = match segments.next() {
                    Some(name) if name != "*" => Attributes::One(name),
                    _ => Attributes::All,
                };
            }
            "write" => {
                raw.attribute = Attributes::One(required(segments.next(), "attribute")?);
                raw.value = segment_to_value(required(segments.next(), "value")?);
            }
            "exec" => {
                raw.operation = segments.next();
                raw.arguments = Some(segments.by_ref().map(segment_to_value).collect());
            }
            _ => {}
        }
        raw.kind = kind;

        Ok(Self {
            command: raw.into_command()?,
            path: segments.collect(),
            config: Map::new(),
        })
    }

    pub(super) fn from_json(entry: Value) -> Result<Self, Failure> {
        // serde would also accept an array as a struct, so the type is checked first.
        let parsed = entry.is_object().then(|| RawRequest::deserialize(&entry));
        let Some(Ok(mut raw)) = parsed else {
            return Err(Failure::bad_request(
                "a request has to be an object whose fields have the types that Jolokia defines",
            ));
        };
        if raw.target.is_some() {
            return Err(Failure::bad_request(
                "this agent cannot act as a proxy; remove `target` from the request",
            ));
        }

        raw.kind.make_ascii_lowercase();
        let path = path::split(&raw.path.take().unwrap_or_default());
        let config = raw.config.take().unwrap_or_default();
        let command = match raw.kind.as_str() {
            "notification" => Command::Notification(store::Command::from_json(entry)?),
            _ => raw.into_command()?,
        };
        Ok(Self {
            command,
            path,
            config,
        })
    }

    fn new(command: Command) -> Self {
        Self {
            command,
            path: Vec::new(),
            config: Map::new(),
        }
    }

    /// Returns the request as JSON, for the `request` member of its response.
    pub(super) fn echo(&self) -> Value {
        let mut echo = self.command.to_json();
        if !self.path.is_empty() {
            echo["path"] = path::join(&self.path).into();
        }
        echo
    }
}

impl Command {
    fn to_json(&self) -> Value {
        match self {
            Self::Version => json!({ "type": "version" }),
            Self::List => json!({ "type": "list" }),
            Self::Search { pattern } => json!({ "type": "search", "mbean": pattern.canonical() }),
            Self::Read { bean, attributes } => {
                let mut json = json!({ "type": "read", "mbean": bean.canonical() });
                if !matches!(attributes, Attributes::All) {
                    json["attribute"] = json!(attributes);
                }
                json
            }
            Self::Write {
                bean,
                attribute,
                value,
            } => json!({
                "type": "write",
                "mbean": bean.canonical(),
                "attribute": attribute,
                "value": value,
            }),
            Self::Exec {
                bean,
                operation,
                arguments,
            } => json!({
                "type": "exec",
                "mbean": bean.canonical(),
                "operation": operation,
                "arguments": arguments,
            }),
            Self::Notification(command) => {
                let mut json = json!(command);
                json["type"] = "notification".into();
                json
            }
        }
    }
}

impl RawRequest {
    /// Checks that the request has the fields that its type needs, and converts it.
    fn into_command(self) -> Result<Command, Failure> {
        let mbean = || required(self.mbean.as_deref(), "mbean");
        match self.kind.as_str() {
            "version" => Ok(Command::Version),
            "list" => Ok(Command::List),
            "search" => Ok(Command::Search {
                pattern: mbean()?.parse()?,
            }),
            "read" => Ok(Command::Read {
                bean: mbean()?.parse()?,
                attributes: self.attribute.normalise_for_read(),
            }),
            "write" => {
                let Attributes::One(attribute) = self.attribute else {
                    return Err(Failure::bad_request("a write needs one `attribute`"));
                };
                Ok(Command::Write {
                    bean: ObjectName::parse_exact(mbean()?)?,
                    attribute,
                    value: self.value,
                })
            }
            "exec" => Ok(Command::Exec {
                bean: ObjectName::parse_exact(mbean()?)?,
                operation: required(self.operation, "operation")?,
                arguments: self.arguments.unwrap_or_default(),
            }),
            unknown => Err(Failure::bad_request(format!(
                "no type of request is named `{}`",
                excerpt(unknown)
            ))),
        }
    }
}
