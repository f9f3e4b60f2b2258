//! How well a value suits a parameter, for choosing among overloads.

use crate::mapping::Content;
use crate::{Catalog, Form, Mapping, Node, Primitive, Scalar, View};

/// From worst to best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// It is of another kind.
    None,
    /// It may be possible to convert it.
    Loose,
    /// Java would pass it without a cast.
    Widened,
    /// It is of that very type.
    Exact,
}

impl Mapping {
    /// Looks at the value itself, and at the first element of a list.
    pub fn fit(&self, catalog: &Catalog, view: View<'_>) -> Fit {
        let exact_if = |holds| if holds { Fit::Exact } else { Fit::None };
        match &self.form {
            Form::Any => Fit::Loose,
            _ if view.is_null() => exact_if(self.is_optional),
            Form::Scalar(Primitive::Char) if view.text().is_some_and(|it| it.len() <= 3) => {
                Fit::Loose
            }
            Form::Scalar(wanted) => view
                .scalar()
                .map_or(Fit::None, |it| scalar_fit(it, *wanted)),
            Form::Millis => view
                .scalar()
                .map_or(Fit::None, |it| scalar_fit(it, Primitive::Long)),
            Form::Text => exact_if(view.text().is_some()),
            Form::Chars | Form::Uuid | Form::Locale => {
                exact_if(view.text().is_some()).min(Fit::Widened)
            }
            Form::Bytes => exact_if(view.bytes().is_some()),
            Form::Decimal | Form::BigInteger => exact_if(view.decimal().is_some()),
            Form::Time(_) => exact_if(view.time().is_some()),
            Form::Sequence(_, element) => match view.elements().map(|mut it| it.next()) {
                Some(Some(first)) => element.fit(catalog, first),
                Some(None) => Fit::Exact,
                None => Fit::None,
            },
            Form::Tuple(_, parts) => {
                exact_if(view.elements().is_some_and(|it| it.len() == parts.len()))
            }
            Form::Map(..) => exact_if(matches!(view.node(), Some(Node::Map(..)))).min(Fit::Widened),
            Form::Object(class) if view.is_a(catalog.class(*class).name()) => Fit::Exact,
            Form::Object(_) => exact_if(view.record().is_some()).min(Fit::Loose),
            Form::Enum(position) => {
                let enumeration = &catalog.enums[*position];
                let has_constants = enumeration
                    .variants
                    .iter()
                    .any(|it| matches!(it.content, Content::Constant));
                match enumeration.subclass_of(view) {
                    Some(_) => Fit::Exact,
                    None => exact_if(has_constants && view.constant().is_some()).min(Fit::Loose),
                }
            }
            Form::Unit | Form::Message(_) | Form::Tag(_) => Fit::None,
        }
    }
}

fn scalar_fit(given: Scalar, wanted: Primitive) -> Fit {
    let is_number = |primitive| !matches!(primitive, Primitive::Boolean | Primitive::Char);
    let is_float = |primitive| matches!(primitive, Primitive::Float | Primitive::Double);
    match given.primitive() {
        own if own == wanted => Fit::Exact,
        own if !is_number(own) || !is_number(wanted) => Fit::None,
        own if is_float(own) == is_float(wanted) && (own as u8) < wanted as u8 => Fit::Widened,
        _ => Fit::Loose,
    }
}
