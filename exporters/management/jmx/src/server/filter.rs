//! The JDK's three filters of notifications, which have to run in the server.

use wirebean_java::View;
use wirebean_management::{Notification, ObjectName};

use super::arguments::object_name;
use super::thrown::Thrown;
use crate::values::name_in;

/// The most bytes in one list of a filter.
const LONGEST_LIST: usize = 8 * 1024;

pub(super) enum Filter {
    All,
    /// The kinds that start with any of these.
    Kinds(Vec<String>),
    /// The writes of these attributes.
    Attributes(Vec<String>),
    /// Of those kinds, the registrations of the beans that are named; or else of all others.
    Beans {
        kinds: Vec<String>,
        names: Vec<ObjectName>,
        are_selected: bool,
    },
}

impl Filter {
    pub(super) fn read(filter: View<'_>) -> Result<Self, Thrown> {
        let texts = |field| {
            let texts = list(filter, field)?.into_iter().filter_map(View::text);
            Ok::<_, Thrown>(Vec::from_iter(texts.map(str::to_owned)))
        };
        Ok(match filter.class() {
            None if filter.is_null() => Self::All,
            Some("javax.management.NotificationFilterSupport") => {
                Self::Kinds(texts("enabledTypes")?)
            }
            Some("javax.management.AttributeChangeNotificationFilter") => {
                Self::Attributes(texts("enabledAttributes")?)
            }
            Some("javax.management.relation.MBeanServerNotificationFilter") => {
                let are_selected = filter
                    .field("selectedNames")
                    .is_some_and(|names| !names.is_null());
                let names = list(
                    filter,
                    if are_selected {
                        "selectedNames"
                    } else {
                        "deselectedNames"
                    },
                )?;
                Self::Beans {
                    kinds: texts("enabledTypes")?,
                    names: names
                        .into_iter()
                        .map(object_name)
                        .collect::<Result<_, _>>()?,
                    are_selected,
                }
            }
            _ => {
                return Err(Thrown::unsupported(
                    "a filter with code of its own; use the JDK's, or filter in the listener",
                ));
            }
        })
    }

    pub(super) fn passes(&self, notification: &Notification) -> bool {
        let is_of = |kinds: &[String]| {
            kinds
                .iter()
                .any(|kind| notification.kind().starts_with(kind))
        };
        match self {
            Self::All => true,
            Self::Kinds(kinds) => is_of(kinds),
            Self::Attributes(names) => {
                let is_named = |data: serde_json::Value| {
                    names.iter().any(|name| data["attributeName"] == *name)
                };
                notification.kind() == Notification::ATTRIBUTE_CHANGED
                    && notification.data().is_some_and(is_named)
            }
            Self::Beans {
                kinds,
                names,
                are_selected,
            } => {
                is_of(kinds)
                    && notification
                        .bean()
                        .is_some_and(|bean| names.contains(bean) == *are_selected)
            }
        }
    }
}

fn list<'h>(filter: View<'h>, field: &str) -> Result<Vec<View<'h>>, Thrown> {
    let elements = filter
        .field(field)
        .and_then(View::elements)
        .into_iter()
        .flatten();
    let elements = Vec::from_iter(elements.take(LONGEST_LIST));
    let size = |element: &View<'_>| {
        size_of::<String>() + element.text().or(name_in(*element)).map_or(0, str::len)
    };
    match elements.iter().map(size).sum::<usize>() <= LONGEST_LIST {
        true => Ok(elements),
        false => Err(Thrown::illegal(&format!(
            "a filter's list is larger than the limit of {LONGEST_LIST} bytes"
        ))),
    }
}
