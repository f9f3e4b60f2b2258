//! Reads one argument, and follows its references.

use wirebean_container::wording::excerpt;

use super::{Batch, decode};
use crate::value::{Budget, Error, Js, VALUE_WEIGHT};

struct Resolver<'a> {
    batch: &'a Batch<'a>,
    budget: &'a mut Budget,
    nesting: usize,
    /// The keys that lead to the value at hand.
    path: Vec<&'a str>,
}

impl Batch<'_> {
    /// The value that is `written`, with a copy of whatever it refers to.
    pub(crate) fn resolve(
        &self,
        written: &str,
        nesting: usize,
        budget: &mut Budget,
    ) -> Result<Js, Error> {
        Resolver {
            batch: self,
            budget,
            nesting,
            path: Vec::new(),
        }
        .value(written, 0)
    }
}

impl<'a> Resolver<'a> {
    fn value(&mut self, written: &'a str, depth: usize) -> Result<Js, Error> {
        self.budget.spend(written.len())?;
        let (tag, text) = written.split_once(':').unwrap_or((written, ""));
        let (tag, trimmed) = (tag.trim().to_ascii_lowercase(), text.trim());
        if tag == "reference" {
            return self.referred(trimmed, depth);
        }
        self.budget.spend(VALUE_WEIGHT)?;
        let between = |open, close| trimmed.strip_prefix(open)?.strip_suffix(close);
        let value = match tag.as_str() {
            "null" | "undefined" => Some(Js::Null),
            "string" | "default" => Some(Js::Text(decode(text))),
            "boolean" => wirebean_container::parse_bool(trimmed).map(Js::Bool),
            "number" => Js::of_number(trimmed),
            "date" => trimmed.parse().ok().map(Js::Date),
            "file" => trimmed.parse().ok().map(Js::File),
            _ if depth >= self.nesting => return Err(Error::TooDeep),
            _ if let Some(elements) = between('[', ']') => Some(self.array(elements, depth + 1)?),
            _ if let Some(members) = between('{', '}') => Some(self.object(members, depth + 1)?),
            _ => None,
        };
        value.ok_or_else(|| {
            Error::Invalid(format!(
                "a value of the type `{}` cannot be read",
                excerpt(&tag)
            ))
        })
    }

    fn referred(&mut self, key: &'a str, depth: usize) -> Result<Js, Error> {
        if self.path.contains(&key) {
            return Err(Error::Invalid(
                "it has a cycle of references, and a Rust value cannot".to_owned(),
            ));
        }
        if self.path.len() > self.nesting + 1 {
            return Err(Error::TooDeep);
        }
        let written = self.batch.values.get(key);
        let written = written.ok_or_else(|| {
            Error::Invalid(format!("it refers to `{}`, which is missing", excerpt(key)))
        })?;
        self.path.push(key);
        let value = self.value(written, depth);
        self.path.pop();
        value
    }

    fn array(&mut self, elements: &'a str, depth: usize) -> Result<Js, Error> {
        let elements = listed(elements).map(|element| self.value(element, depth));
        elements.collect::<Result<_, _>>().map(Js::Array)
    }

    fn object(&mut self, members: &'a str, depth: usize) -> Result<Js, Error> {
        let members = listed(members).map(|member| {
            let (name, value) = member.split_once(':').unwrap_or((member, ""));
            Ok((decode(name.trim()), self.value(value, depth)?))
        });
        members.collect::<Result<_, _>>().map(Js::Object)
    }
}

fn listed(members: &str) -> impl Iterator<Item = &str> {
    members
        .split(',')
        .filter(|member| !member.trim().is_empty())
}
