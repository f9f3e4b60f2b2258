//! Builds a mapping from the shape of a Rust type and its `#[java(type)]` attribute.

use std::collections::HashMap;

use wirebean_container::wording::short_type_name;
use wirebean_shape::{Number, Shape, Time};

use super::known::{Kind, kind_of, qualify};
use super::{Catalog, Container, Dialect, Form, MapClass, Mapping};
use crate::types::GenericType;
use crate::{InstantClass, JavaType, Primitive, TimeClass};

pub(super) const EVERY_DIALECT: &[Dialect] = &[Dialect::Hessian, Dialect::Stream, Dialect::Plain];

/// Builds mappings that share one [`Catalog`].
///
/// Mapping never fails. Each problem is recorded in [`Catalog::problems`] instead.
#[derive(Debug, Default)]
pub struct Mapper {
    pub(super) catalog: Catalog,
    /// The mappings of the structs and enums seen so far, by their Rust names.
    pub(super) named: HashMap<&'static str, Mapping>,
    /// The types that are being inlined. They have no class to refer to, so they must not contain
    /// themselves.
    pub(super) inlining: Vec<&'static str>,
    /// Describes what is being mapped, such as "the field `Order.tags`". Each problem starts with
    /// this text.
    pub(super) place: String,
}

impl Mapper {
    /// Maps `shape` to `java_type`, or to the default Java type for the shape.
    ///
    /// `place` describes the value in any problem that is recorded, as in "the result of `add`".
    pub fn map(&mut self, place: String, shape: &Shape, java_type: Option<&str>) -> Mapping {
        self.with_place(place, |mapper| {
            let requested = java_type.and_then(|text| mapper.parse_type(text));
            mapper.map_shape(shape, requested.as_ref())
        })
    }

    /// Returns the catalog that the mappings refer to.
    pub fn finish(self) -> Catalog {
        self.catalog
    }

    /// Runs `work` with `place` as the description of what is being mapped.
    pub(super) fn with_place<T>(&mut self, place: String, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let result = work(self);
        self.place = outer;
        result
    }

    /// Records a problem for `dialects`. `problem` completes a sentence that starts with the
    /// current place.
    pub(super) fn add_problem(&mut self, dialects: &'static [Dialect], problem: &str) {
        let text = format!("{} {problem}", self.place);
        self.catalog.problems.push((dialects, text));
    }

    /// Records a problem for every dialect. Returns a placeholder, so that mapping can continue and
    /// find further problems.
    pub(super) fn reject(&mut self, problem: &str) -> Mapping {
        self.add_problem(EVERY_DIALECT, problem);
        Mapping::any()
    }

    /// Parses the text of a `#[java(type)]` attribute, and records a problem if it is malformed.
    pub(super) fn parse_type(&mut self, text: &str) -> Option<GenericType> {
        let requested = GenericType::parse(text, qualify);
        if requested.is_none() {
            self.reject(&format!(
                "has the Java type \"{text}\", which cannot be read; write it like \"long[]\" or \"Set<Integer>\""
            ));
        }
        requested
    }

    /// Maps `shape` to the type `requested`, or to the default Java type for the shape.
    pub(super) fn map_shape(&mut self, shape: &Shape, requested: Option<&GenericType>) -> Mapping {
        match (shape, requested) {
            // A type such as `Object` changes only the declaration. The value keeps its default
            // form.
            (_, Some(requested)) if matches!(kind_of(requested), Kind::Object) => {
                let default = match shape {
                    Shape::Custom => Mapping::any(),
                    _ => self.map_shape(shape, None),
                };
                Mapping {
                    declared: requested.erased.clone(),
                    ..default
                }
            }
            (Shape::Optional(inner), _) => Mapping {
                is_optional: true,
                ..self.map_boxed(inner, requested)
            },
            (Shape::Named(name, define), _) => self.map_named(name, *define, requested),
            (Shape::Unknown(name), _) => self.reject(&format!(
                "is of the type `{}`, whose form in Java is not known; put `#[data]` on the types in it",
                short_type_name(name)
            )),
            (Shape::Custom, None) => self.reject(
                "has custom serde functions, so its Java type is not known; declare the type with `#[java(type = \"..\")]`",
            ),
            (Shape::Any, None) => Mapping::any(),
            (_, Some(requested)) => self.map_builtin(shape, requested),
            (_, None) => self.map_builtin(shape, &default_type(shape).into()),
        }
    }

    /// Maps a value that Java holds by reference, such as an element of a list. A primitive is
    /// boxed, unless `requested` gives the type explicitly.
    fn map_boxed(&mut self, shape: &Shape, requested: Option<&GenericType>) -> Mapping {
        let mut mapping = self.map_shape(shape, requested);
        if requested.is_none() {
            mapping.declared = mapping.declared.boxed();
        }
        mapping
    }

    /// Maps `shape` to the built-in type `requested`, and records a problem if they do not match.
    fn map_builtin(&mut self, shape: &Shape, requested: &GenericType) -> Mapping {
        let form = match kind_of(requested) {
            Kind::Leaf(form) => self.leaf_form(shape, form),
            Kind::Sequence(class) => self.sequence_form(shape, class, requested),
            Kind::Map(class) => self.map_form(shape, class, requested),
            Kind::Object | Kind::Application => None,
        };
        match form {
            Some(form) => Mapping::new(requested.erased.clone(), form, shape.clone()),
            None => self.reject_type(requested),
        }
    }

    /// Records that the Rust type cannot be mapped to `requested`, and returns a placeholder.
    pub(super) fn reject_type(&mut self, requested: &GenericType) -> Mapping {
        self.reject(&format!(
            "cannot be the Java type `{}`; change its `#[java(type)]`, or its type in Rust",
            requested.erased
        ))
    }

    /// Returns the form for a value that contains no other values, or `None` if `shape` does not
    /// fit `form`.
    fn leaf_form(&mut self, shape: &Shape, form: Form) -> Option<Form> {
        let form = match (shape, form) {
            (Shape::Time(time), Form::Scalar(Primitive::Long)) if *time != Time::Clock => {
                Form::Millis
            }
            (_, form) if can_hold(&form, shape) => form,
            _ => return None,
        };

        match form {
            Form::Locale | Form::Time(TimeClass::Instant(InstantClass::Calendar)) => self.add_problem(
                &[Dialect::Stream],
                "is a `Calendar` or a `Locale`, which only Hessian and Burlap carry; use a `Date` or a `String` on both sides",
            ),
            Form::Time(TimeClass::Instant(class)) if class != InstantClass::Instant => {}
            Form::Time(_) => self.add_problem(
                &[Dialect::Hessian],
                "maps to a `java.time` class, which Java's Hessian cannot read; give it the `#[java(type)]` \"java.util.Date\", \"String\" or \"long\"",
            ),
            _ => {}
        }
        Some(form)
    }

    /// Returns the form for an array or a collection, or `None` if `shape` cannot be one.
    fn sequence_form(
        &mut self,
        shape: &Shape,
        class: Option<Container>,
        requested: &GenericType,
    ) -> Option<Form> {
        let element_type = requested
            .element()
            .or_else(|| requested.arguments.first().cloned());
        let element = match shape {
            Shape::List(inner) | Shape::Set(inner) => self.map_boxed(inner, element_type.as_ref()),
            Shape::Custom | Shape::Any => self.map_untyped(element_type.as_ref()),
            Shape::Tuple(parts) => {
                let parts = parts
                    .iter()
                    .map(|part| self.map_boxed(part, element_type.as_ref()));
                return Some(Form::Tuple(class, parts.collect()));
            }
            _ => return None,
        };
        if class == Some(Container::TreeSet) {
            self.check_sortable(&element);
        }
        Some(Form::Sequence(class, element.into()))
    }

    /// Returns the form for a map, or `None` if `shape` cannot be one.
    fn map_form(
        &mut self,
        shape: &Shape,
        class: MapClass,
        requested: &GenericType,
    ) -> Option<Form> {
        let key_type = requested.arguments.first();
        let value_type = requested.arguments.get(1);
        let entry = match shape {
            Shape::Map(key, value) => [
                self.map_boxed(key, key_type),
                self.map_boxed(value, value_type),
            ],
            Shape::Custom | Shape::Any => {
                [self.map_untyped(key_type), self.map_untyped(value_type)]
            }
            _ => return None,
        };
        if class == MapClass::TreeMap {
            self.check_sortable(&entry[0]);
        }
        Some(Form::Map(class, entry.into()))
    }

    /// Maps an element, key or value whose Rust type is unknown, from its Java type alone.
    fn map_untyped(&mut self, requested: Option<&GenericType>) -> Mapping {
        match requested {
            Some(_) => self.map_shape(&Shape::Custom, requested),
            None => Mapping::any(),
        }
    }

    /// Records a problem if keys of this type cannot be sorted as Java sorts them.
    ///
    /// Java's object stream has to list a sorted collection in Java's own order, and the writer
    /// knows that order only for strings and primitives.
    fn check_sortable(&mut self, key: &Mapping) {
        if !matches!(key.form, Form::Text | Form::Scalar(_) | Form::Millis) {
            self.add_problem(
                &[Dialect::Stream],
                "is sorted in Java by something other than strings or numbers; make it a `Set` or a `Map` on both sides",
            );
        }
    }
}

/// Returns the Java type for `shape` when no attribute gives one.
fn default_type(shape: &Shape) -> JavaType {
    let primitive = JavaType::Primitive;
    match shape {
        Shape::Unit => JavaType::Void,
        Shape::Bool => primitive(Primitive::Boolean),
        Shape::Char => primitive(Primitive::Char),
        Shape::Number(Number::I8) => primitive(Primitive::Byte),
        Shape::Number(Number::I16 | Number::U8) => primitive(Primitive::Short),
        Shape::Number(Number::I32 | Number::U16) => primitive(Primitive::Int),
        Shape::Number(Number::I64 | Number::U32 | Number::U64) => primitive(Primitive::Long),
        Shape::Number(Number::F32) => primitive(Primitive::Float),
        Shape::Number(Number::F64) => primitive(Primitive::Double),
        Shape::Number(Number::Wide) => JavaType::class("java.math.BigInteger"),
        Shape::Text => JavaType::STRING,
        Shape::Decimal(_) => JavaType::class("java.math.BigDecimal"),
        Shape::Uuid => JavaType::class("java.util.UUID"),
        Shape::Time(Time::Instant | Time::System) => JavaType::class("java.util.Date"),
        Shape::Time(Time::Zoned) => JavaType::class("java.time.ZonedDateTime"),
        Shape::Time(Time::Date) => JavaType::class("java.time.LocalDate"),
        Shape::Time(Time::Clock) => JavaType::class("java.time.LocalTime"),
        Shape::Time(Time::Local) => JavaType::class("java.time.LocalDateTime"),
        Shape::Time(Time::Duration) => JavaType::class("java.time.Duration"),
        Shape::Bytes => primitive(Primitive::Byte).array(),
        Shape::List(element) if matches!(**element, Shape::Number(Number::U8)) => {
            primitive(Primitive::Byte).array()
        }
        Shape::List(_) => JavaType::class("java.util.List"),
        Shape::Set(_) => JavaType::class("java.util.Set"),
        Shape::Map(..) => JavaType::class("java.util.Map"),
        Shape::Tuple(_) => JavaType::OBJECT.array(),
        _ => JavaType::OBJECT,
    }
}

/// Returns whether a Rust value of `shape` can be converted to and from a Java value of `form`.
fn can_hold(form: &Form, shape: &Shape) -> bool {
    let is_integer = matches!(shape, Shape::Number(number) if !number.is_float());
    match (shape, form) {
        (Shape::Custom | Shape::Any, _)
        | (Shape::Unit, Form::Unit)
        | (Shape::Bool, Form::Scalar(Primitive::Boolean))
        | (Shape::Char | Shape::Text, Form::Scalar(Primitive::Char) | Form::Text)
        | (Shape::Number(_), Form::Scalar(Primitive::Float | Primitive::Double) | Form::Decimal)
        | (Shape::Text, Form::Chars | Form::Locale)
        | (Shape::Text | Shape::Uuid, Form::Uuid | Form::Text)
        | (Shape::Text | Shape::Decimal(_), Form::Decimal | Form::BigInteger | Form::Text)
        | (Shape::Bytes, Form::Bytes) => true,
        (_, Form::Scalar(Primitive::Boolean | Primitive::Char)) => false,
        (_, Form::Scalar(_) | Form::BigInteger) => is_integer,
        (Shape::List(element), Form::Bytes) => {
            matches!(**element, Shape::Number(Number::U8 | Number::I8))
        }
        (Shape::Time(time), Form::Text) => !matches!(time, Time::System | Time::Duration),
        (Shape::Time(Time::Clock), Form::Time(class)) => *class == TimeClass::LocalTime,
        (Shape::Time(Time::Duration), Form::Time(class)) => *class == TimeClass::Duration,
        (Shape::Time(_), Form::Time(class)) => class.is_moment(),
        (Shape::Text, Form::Time(class)) => *class != TimeClass::Duration,
        (_, Form::Time(TimeClass::Instant(_) | TimeClass::Duration)) => is_integer,
        _ => false,
    }
}
