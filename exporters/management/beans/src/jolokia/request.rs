//! Requests, from a GET's path or a POST's JSON.

use serde::Deserialize;
use serde_json::{Map, Value, json};
use wirebean_container::wording::excerpt;

use super::{Failure, path, store};
use crate::ObjectName;

pub(super) struct Request {
    pub(super) command: Command,
    pub(super) path: Vec<String>,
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

/// One is answered bare; a list, even of one, by name.
#[derive(Default, Deserialize, serde::Serialize)]
#[serde(untagged)]
pub(super) enum Attributes {
    One(String),
    Several(Vec<String>),
    #[default]
    All,
}

/// The members of a POST. A GET is put into this form too.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Members {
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

/// In a GET, `[null]` is null and `""` is the empty string.
fn spelled_value(segment: String) -> Value {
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
            return Ok(Self::of(Command::Notification(store::Command::from_path(
                segments,
            )?)));
        }
        let mut members = Members {
            mbean: (kind != "list").then(|| segments.next()).flatten(),
            ..Members::default()
        };
        match kind.as_str() {
            "read" => {
                members.attribute = segments
                    .next()
                    .filter(|name| name != "*")
                    .map_or(Attributes::All, Attributes::One)
            }
            "write" => {
                members.attribute = Attributes::One(required(segments.next(), "attribute")?);
                members.value = spelled_value(required(segments.next(), "value")?);
            }
            "exec" => {
                members.operation = segments.next();
                members.arguments = Some(segments.by_ref().map(spelled_value).collect());
            }
            _ => {}
        }
        Ok(Self {
            path: segments.collect(),
            ..Self::of(Members { kind, ..members }.command()?)
        })
    }

    pub(super) fn from_json(entry: Value) -> Result<Self, Failure> {
        let members = entry
            .is_object()
            .then(|| Members::deserialize(&entry).ok())
            .flatten();
        let mut members = members.ok_or_else(|| {
            Failure::bad_request("a request is an object, whose members have Jolokia's types")
        })?;
        if members.target.is_some() {
            return Err(Failure::bad_request(
                "this agent is no proxy, so it takes no `target`",
            ));
        }
        members.kind.make_ascii_lowercase();
        let (path, config) = (
            path::split(&members.path.take().unwrap_or_default()),
            members.config.take().unwrap_or_default(),
        );
        let command = match members.kind.as_str() {
            "notification" => Command::Notification(store::Command::from_json(entry)?),
            _ => members.command()?,
        };
        Ok(Self {
            command,
            path,
            config,
        })
    }

    fn of(command: Command) -> Self {
        Self {
            command,
            path: Vec::new(),
            config: Map::new(),
        }
    }

    /// The request as a response repeats it.
    pub(super) fn echo(&self) -> Value {
        let mut echo = match &self.command {
            Command::Version => json!({ "type": "version" }),
            Command::List => json!({ "type": "list" }),
            Command::Search { pattern } => {
                json!({ "type": "search", "mbean": pattern.canonical() })
            }
            Command::Read {
                bean,
                attributes: Attributes::All,
            } => json!({ "type": "read", "mbean": bean.canonical() }),
            Command::Read { bean, attributes } => {
                json!({ "type": "read", "mbean": bean.canonical(), "attribute": attributes })
            }
            Command::Write {
                bean,
                attribute,
                value,
            } => {
                json!({ "type": "write", "mbean": bean.canonical(), "attribute": attribute, "value": value })
            }
            Command::Exec {
                bean,
                operation,
                arguments,
            } => {
                json!({ "type": "exec", "mbean": bean.canonical(), "operation": operation, "arguments": arguments })
            }
            Command::Notification(command) => {
                let mut echo = json!(command);
                echo["type"] = "notification".into();
                echo
            }
        };
        if !self.path.is_empty() {
            echo["path"] = path::join(&self.path).into();
        }
        echo
    }
}

impl Members {
    fn command(self) -> Result<Command, Failure> {
        let pattern =
            || Ok::<ObjectName, Failure>(required(self.mbean.as_ref(), "mbean")?.parse()?);
        let exact =
            || Ok::<_, Failure>(ObjectName::exact(required(self.mbean.as_ref(), "mbean")?)?);
        Ok(match (self.kind.as_str(), self.attribute) {
            ("version", _) => Command::Version,
            ("list", _) => Command::List,
            ("search", _) => Command::Search {
                pattern: pattern()?,
            },
            ("read", Attributes::One(names)) if names.contains(',') => Command::Read {
                bean: pattern()?,
                attributes: Attributes::Several(
                    names
                        .split(',')
                        .map(|name| name.trim().to_owned())
                        .collect(),
                ),
            },
            ("read", Attributes::Several(names)) if names.is_empty() => Command::Read {
                bean: pattern()?,
                attributes: Attributes::All,
            },
            ("read", attributes) => Command::Read {
                bean: pattern()?,
                attributes,
            },
            ("write", Attributes::One(attribute)) => Command::Write {
                bean: exact()?,
                attribute,
                value: self.value,
            },
            ("write", _) => return Err(Failure::bad_request("a write needs one `attribute`")),
            ("exec", _) => Command::Exec {
                bean: exact()?,
                operation: required(self.operation, "operation")?,
                arguments: self.arguments.unwrap_or_default(),
            },
            (unknown, _) => {
                return Err(Failure::bad_request(format!(
                    "no type of request is named `{}`",
                    excerpt(unknown)
                )));
            }
        })
    }
}
