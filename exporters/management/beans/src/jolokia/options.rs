//! Processing parameters.

use serde_json::{Map, Value};

use crate::ObjectName;

/// A request's `config` wins over the query string. One that cannot be read counts as absent.
pub(super) struct Options<'a> {
    query: &'a Map<String, Value>,
    config: &'a Map<String, Value>,
}

impl<'a> Options<'a> {
    pub(super) fn new(query: &'a Map<String, Value>, config: &'a Map<String, Value>) -> Self {
        Self { query, config }
    }

    fn get<T: serde::de::DeserializeOwned>(&self, name: &str) -> Option<T> {
        crate::beans::convert(self.config.get(name).or_else(|| self.query.get(name))?).ok()
    }

    pub(super) fn flag(&self, name: &str, default: bool) -> bool {
        self.get(name).unwrap_or(default)
    }

    pub(super) fn number(&self, name: &str) -> Option<usize> {
        self.get(name).filter(|&number| number > 0)
    }

    pub(super) fn includes_request(&self) -> bool {
        self.flag("includeRequest", true)
    }

    pub(super) fn name_of(&self, bean: &ObjectName) -> String {
        if self.flag("canonicalNaming", true) {
            bean.canonical().to_owned()
        } else {
            bean.to_string()
        }
    }

    /// Cuts a value down to what was asked for.
    pub(super) fn trim(&self, mut value: Value) -> Value {
        let unlimited = |name| self.number(name).unwrap_or(usize::MAX);
        let mut trimmer = Trimmer {
            most_members: unlimited("maxCollectionSize"),
            objects_left: unlimited("maxObjects"),
            longs_as_text: self
                .get::<String>("serializeLong")
                .is_some_and(|form| form == "string"),
        };
        trimmer.trim(&mut value, unlimited("maxDepth"));
        value
    }
}

struct Trimmer {
    most_members: usize,
    objects_left: usize,
    longs_as_text: bool,
}

impl Trimmer {
    fn trim(&mut self, value: &mut Value, levels_left: usize) {
        let Some(objects_left) = self.objects_left.checked_sub(1) else {
            return *value = "[Object limit exceeded]".into();
        };
        self.objects_left = objects_left;
        match value {
            Value::Array(_) | Value::Object(_) if levels_left == 0 => {
                *value = value.to_string().into()
            }
            Value::Array(items) => {
                items.truncate(self.most_members);
                items
                    .iter_mut()
                    .for_each(|item| self.trim(item, levels_left - 1));
            }
            Value::Object(members) => {
                let mut places = 0..self.most_members;
                members.retain(|_, _| places.next().is_some());
                members
                    .values_mut()
                    .for_each(|member| self.trim(member, levels_left - 1));
            }
            Value::Number(number) if self.longs_as_text && !number.is_f64() => {
                *value = number.to_string().into()
            }
            _ => {}
        }
    }
}
