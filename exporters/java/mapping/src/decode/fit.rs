//! Rates how well a value matches a parameter, to choose among overloads.

use crate::mapping::{Content, Enumeration};
use crate::{Catalog, Form, Mapping, Node, Primitive, Scalar, View};

/// How well a value matches a parameter. The variants are ordered from worst to best.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    /// The value is of a different kind.
    None,
    /// The value may be convertible to the parameter's type.
    Loose,
    /// Java would pass the value without a cast.
    Widened,
    /// The value has exactly the parameter's type.
    Exact,
}

impl Fit {
    /// Returns `self` if the value is of the right kind, and `Fit::None` otherwise.
    fn only_if(self, is_right_kind: bool) -> Self {
        if is_right_kind { self } else { Self::None }
    }
}

impl Mapping {
    /// Rates how well `view` matches this mapping.
    ///
    /// The check is shallow. It examines the value itself and, for a list, the first element.
    pub fn fit(&self, catalog: &Catalog, view: View<'_>) -> Fit {
        match &self.form {
            Form::Any => Fit::Loose,
            _ if view.is_null() => Fit::Exact.only_if(self.is_optional),
            // A `char` may arrive as a string. One UTF-16 code unit is at most three bytes long.
            Form::Scalar(Primitive::Char) if view.text().is_some_and(|text| text.len() <= 3) => {
                Fit::Loose
            }
            Form::Scalar(wanted) => scalar_fit(view, *wanted),
            Form::Millis => scalar_fit(view, Primitive::Long),
            Form::Text => Fit::Exact.only_if(view.text().is_some()),
            Form::Chars | Form::Uuid | Form::Locale => Fit::Widened.only_if(view.text().is_some()),
            Form::Bytes => Fit::Exact.only_if(view.bytes().is_some()),
            Form::Decimal | Form::BigInteger => Fit::Exact.only_if(view.decimal().is_some()),
            Form::Time(_) => Fit::Exact.only_if(view.time().is_some()),
            Form::Sequence(_, element) => sequence_fit(view, element, catalog),
            Form::Tuple(_, parts) => {
                let length = view.elements().map(|elements| elements.len());
                Fit::Exact.only_if(length == Some(parts.len()))
            }
            Form::Map(..) => Fit::Widened.only_if(matches!(view.node(), Some(Node::Map(..)))),
            Form::Object(class) if view.is_a(catalog.class(*class).name()) => Fit::Exact,
            Form::Object(_) => Fit::Loose.only_if(view.record().is_some()),
            Form::Enum(position) => enum_fit(view, &catalog.enums[*position]),
            Form::Unit | Form::Message(_) | Form::Tag(_) => Fit::None,
        }
    }
}

fn sequence_fit(view: View<'_>, element: &Mapping, catalog: &Catalog) -> Fit {
    let Some(mut elements) = view.elements() else {
        return Fit::None;
    };
    match elements.next() {
        Some(first) => element.fit(catalog, first),
        None => Fit::Exact,
    }
}

fn enum_fit(view: View<'_>, enumeration: &Enumeration) -> Fit {
    if enumeration.variant_for_class(view).is_some() {
        return Fit::Exact;
    }
    let has_constants = enumeration
        .variants
        .iter()
        .any(|variant| matches!(variant.content, Content::Constant));
    Fit::Loose.only_if(has_constants && view.constant().is_some())
}

fn scalar_fit(view: View<'_>, wanted: Primitive) -> Fit {
    let Some(given) = view.scalar().map(Scalar::primitive) else {
        return Fit::None;
    };
    let is_number = |primitive| !matches!(primitive, Primitive::Boolean | Primitive::Char);
    let is_float = |primitive| matches!(primitive, Primitive::Float | Primitive::Double);
    // `Primitive` lists the integer types, and then the float types, from narrowest to widest.
    let is_narrower = (given as u8) < (wanted as u8);

    if given == wanted {
        Fit::Exact
    } else if !is_number(given) || !is_number(wanted) {
        Fit::None
    } else if is_float(given) == is_float(wanted) && is_narrower {
        Fit::Widened
    } else {
        Fit::Loose
    }
}
