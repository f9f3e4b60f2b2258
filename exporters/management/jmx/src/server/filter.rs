//! The JDK's three notification filters.
//!
//! A JMX client sends its filter to the server, which has to run it. This server cannot run Java
//! code, so it has its own implementation of each of the JDK's filters.

use serde_json::Value;
use wirebean_java::View;
use wirebean_management::{Notification, ObjectName};

use super::arguments::read_object_name;
use super::thrown::Thrown;
use crate::values::object_name_text;

/// The size limit for each list in a filter, in bytes.
const MAX_LIST_SIZE: usize = 8 * 1024;

pub(super) enum Filter {
    /// No filter: every notification passes.
    All,
    /// `NotificationFilterSupport`: passes a notification whose kind starts with one of these.
    Kinds(Vec<String>),
    /// `AttributeChangeNotificationFilter`: passes a change to one of these attributes.
    Attributes(Vec<String>),
    /// `MBeanServerNotificationFilter`: passes a registration or an unregistration, depending on
    /// its kind and its bean.
    Beans {
        kinds: Vec<String>,
        names: Vec<ObjectName>,
        /// If `true`, only the beans in `names` pass. If `false`, only the other beans pass.
        is_allow_list: bool,
    },
}

impl Filter {
    pub(super) fn read(filter: View<'_>) -> Result<Self, Thrown> {
        match filter.class() {
            None if filter.is_null() => Ok(Self::All),
            Some("javax.management.NotificationFilterSupport") => {
                Ok(Self::Kinds(read_strings(filter, "enabledTypes")?))
            }
            Some("javax.management.AttributeChangeNotificationFilter") => {
                Ok(Self::Attributes(read_strings(filter, "enabledAttributes")?))
            }
            Some("javax.management.relation.MBeanServerNotificationFilter") => {
                Self::read_bean_filter(filter)
            }
            _ => Err(Thrown::unsupported(
                "a custom filter class; use one of the JDK's filters, or filter in the listener",
            )),
        }
    }

    fn read_bean_filter(filter: View<'_>) -> Result<Self, Thrown> {
        let is_allow_list = filter
            .field("selectedNames")
            .is_some_and(|names| !names.is_null());
        let names_field = if is_allow_list {
            "selectedNames"
        } else {
            "deselectedNames"
        };
        let names = read_list(filter, names_field)?;
        Ok(Self::Beans {
            kinds: read_strings(filter, "enabledTypes")?,
            names: names
                .into_iter()
                .map(read_object_name)
                .collect::<Result<_, _>>()?,
            is_allow_list,
        })
    }

    pub(super) fn passes(&self, notification: &Notification) -> bool {
        match self {
            Self::All => true,
            Self::Kinds(kinds) => kind_starts_with_any(notification, kinds),
            Self::Attributes(names) => changes_any_attribute(notification, names),
            Self::Beans {
                kinds,
                names,
                is_allow_list,
            } => {
                let is_allowed = |bean| names.contains(bean) == *is_allow_list;
                kind_starts_with_any(notification, kinds)
                    && notification.bean().is_some_and(is_allowed)
            }
        }
    }
}

fn kind_starts_with_any(notification: &Notification, prefixes: &[String]) -> bool {
    let kind = notification.kind();
    prefixes.iter().any(|prefix| kind.starts_with(prefix))
}

fn changes_any_attribute(notification: &Notification, names: &[String]) -> bool {
    if notification.kind() != Notification::ATTRIBUTE_CHANGED {
        return false;
    }
    let Some(change) = notification.data::<Value>() else {
        return false;
    };
    names.iter().any(|name| change["attributeName"] == *name)
}

fn read_strings(filter: View<'_>, field: &str) -> Result<Vec<String>, Thrown> {
    let texts = read_list(filter, field)?.into_iter().filter_map(View::text);
    Ok(texts.map(str::to_owned).collect())
}

/// Returns the elements of the list in `field`, and fails if they exceed `MAX_LIST_SIZE`.
fn read_list<'h>(filter: View<'h>, field: &str) -> Result<Vec<View<'h>>, Thrown> {
    let list = filter.field(field).and_then(View::elements);
    // Each element counts for more than one byte, so a list that is cut short here is rejected.
    let elements: Vec<View<'h>> = list.into_iter().flatten().take(MAX_LIST_SIZE).collect();

    let mut size = 0;
    for &element in &elements {
        let text = element.text().or(object_name_text(element));
        size += size_of::<String>() + text.map_or(0, str::len);
    }
    if size > MAX_LIST_SIZE {
        let message = format!("a filter's list is larger than the limit of {MAX_LIST_SIZE} bytes");
        return Err(Thrown::illegal_argument(&message));
    }
    Ok(elements)
}
