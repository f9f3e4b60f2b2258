//! From the shape of a Rust type, and what `#[java(type)]` says, to a mapping.

use std::collections::HashMap;

use wirebean_container::wording::short_type_name;
use wirebean_shape::{Number, Shape, Time};

use super::known::{Kind, kind_of, qualify};
use super::{Catalog, Container, Dialect, Form, MapClass, Mapping};
use crate::types::Written;
use crate::{InstantClass, JavaType, Primitive, TimeClass};

pub(super) const EVERY_DIALECT: &[Dialect] = &[Dialect::Hessian, Dialect::Stream, Dialect::Plain];

/// Makes mappings that share one [`Catalog`]. What cannot be mapped is noted there.
#[derive(Debug, Default)]
pub struct Mapper {
    pub(super) catalog: Catalog,
    /// The structs and enums so far, by their Rust names.
    pub(super) named: HashMap<&'static str, Mapping>,
    /// The types that are being written out in place, and so cannot hold themselves.
    pub(super) inlining: Vec<&'static str>,
    /// What is being mapped, such as "the field `Order.tags`".
    pub(super) place: String,
}

impl Mapper {
    /// Maps `shape`, as `java_type` if that is given. `place` names it in an objection.
    pub fn map(&mut self, place: String, shape: &Shape, java_type: Option<&str>) -> Mapping {
        self.at(place, |mapper| {
            let written = java_type.and_then(|text| mapper.parse(text));
            mapper.mapping(shape, written.as_ref())
        })
    }

    /// The classes of the mappings that it has made.
    pub fn finish(self) -> Catalog {
        self.catalog
    }

    pub(super) fn at<T>(&mut self, place: String, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.place, place);
        let made = work(self);
        self.place = outer;
        made
    }

    /// Notes `problem`, which follows the name of the present place.
    pub(super) fn object(&mut self, dialects: &'static [Dialect], problem: &str) {
        let text = format!("{} {problem}", self.place);
        self.catalog.objections.push((dialects, text));
    }

    /// Notes `problem` for every dialect, and gives a mapping to go on with.
    pub(super) fn refuse(&mut self, problem: &str) -> Mapping {
        self.object(EVERY_DIALECT, problem);
        Mapping::any()
    }

    pub(super) fn parse(&mut self, text: &str) -> Option<Written> {
        let written = Written::parse(text, qualify);
        if written.is_none() {
            self.refuse(&format!(
                "has the Java type \"{text}\", which cannot be read; write it like \"long[]\" or \"Set<Integer>\""
            ));
        }
        written
    }

    pub(super) fn mapping(&mut self, shape: &Shape, written: Option<&Written>) -> Mapping {
        match (shape, written) {
            (_, Some(written)) if matches!(kind_of(written), Kind::Object) => {
                let natural = match shape {
                    Shape::Custom => Mapping::any(),
                    _ => self.mapping(shape, None),
                };
                Mapping {
                    declared: written.erased.clone(),
                    ..natural
                }
            }
            (Shape::Optional(inner), _) => Mapping {
                is_optional: true,
                ..self.reference(inner, written)
            },
            (Shape::Named(name, define), _) => self.named(name, *define, written),
            (Shape::Unknown(name), _) => self.refuse(&format!(
                "is of the type `{}`, whose form in Java is not known; put `#[data]` on the types in it",
                short_type_name(name)
            )),
            (Shape::Custom, None) => self.refuse(
                "has serde functions of its own; say what they give with `#[java(type = \"..\")]`",
            ),
            (Shape::Any, None) => Mapping::any(),
            (_, Some(written)) => self.convert(shape, written),
            (_, None) => self.convert(shape, &default_type(shape).into()),
        }
    }

    /// The mapping for a place that holds objects, unless `written` says otherwise.
    fn reference(&mut self, shape: &Shape, written: Option<&Written>) -> Mapping {
        let mut mapping = self.mapping(shape, written);
        if written.is_none() {
            mapping.declared = mapping.declared.boxed();
        }
        mapping
    }

    fn convert(&mut self, shape: &Shape, written: &Written) -> Mapping {
        let form = match kind_of(written) {
            Kind::Leaf(form) => self.leaf(shape, form),
            Kind::Sequence(class) => self.sequence(shape, class, written),
            Kind::Map(class) => self.entries(shape, class, written),
            Kind::Object | Kind::Other => None,
        };
        match form {
            Some(form) => Mapping::new(written.erased.clone(), form, shape.clone()),
            None => self.mismatch(written),
        }
    }

    pub(super) fn mismatch(&mut self, written: &Written) -> Mapping {
        self.refuse(&format!(
            "cannot be the Java type `{}`; change its `#[java(type)]`, or its type in Rust",
            written.erased
        ))
    }

    fn leaf(&mut self, shape: &Shape, form: Form) -> Option<Form> {
        let form = match (shape, form) {
            (Shape::Time(time), Form::Scalar(Primitive::Long)) if *time != Time::Clock => {
                Form::Millis
            }
            (_, form) => can_hold(&form, shape).then_some(form)?,
        };
        match form {
            Form::Locale | Form::Time(TimeClass::Instant(InstantClass::Calendar)) => self.object(
                &[Dialect::Stream],
                "is a `Calendar` or a `Locale`, which only Hessian and Burlap carry; use a `Date` or a `String` on both sides",
            ),
            Form::Time(TimeClass::Instant(class)) if class != InstantClass::Instant => {}
            Form::Time(_) => self.object(
                &[Dialect::Hessian],
                "is of a class of `java.time`, which Java's Hessian cannot read; give it the `#[java(type)]` \"java.util.Date\", \"String\" or \"long\"",
            ),
            _ => {}
        }
        Some(form)
    }

    fn sequence(
        &mut self,
        shape: &Shape,
        class: Option<Container>,
        written: &Written,
    ) -> Option<Form> {
        let element = written
            .element()
            .or_else(|| written.arguments.first().cloned());
        let element = match shape {
            Shape::List(inner) | Shape::Set(inner) => self.reference(inner, element.as_ref()),
            Shape::Custom | Shape::Any => self.loose(element.as_ref()),
            Shape::Tuple(parts) => {
                let parts = parts
                    .iter()
                    .map(|part| self.reference(part, element.as_ref()));
                return Some(Form::Tuple(class, parts.collect()));
            }
            _ => return None,
        };
        if class == Some(Container::TreeSet) {
            self.check_order(&element);
        }
        Some(Form::Sequence(class, element.into()))
    }

    fn entries(&mut self, shape: &Shape, class: MapClass, written: &Written) -> Option<Form> {
        let [key_type, value_type] = [0, 1].map(|position| written.arguments.get(position));
        let entry = match shape {
            Shape::Map(key, value) => [
                self.reference(key, key_type),
                self.reference(value, value_type),
            ],
            Shape::Custom | Shape::Any => [self.loose(key_type), self.loose(value_type)],
            _ => return None,
        };
        if class == MapClass::TreeMap {
            self.check_order(&entry[0]);
        }
        Some(Form::Map(class, entry.into()))
    }

    /// The mapping for a part of a value of which only the Java type is known.
    fn loose(&mut self, written: Option<&Written>) -> Mapping {
        match written {
            Some(_) => self.mapping(&Shape::Custom, written),
            None => Mapping::any(),
        }
    }

    /// Java's object stream has to hold a sorted collection in Java's own order.
    fn check_order(&mut self, key: &Mapping) {
        if !matches!(key.form, Form::Text | Form::Scalar(_) | Form::Millis) {
            self.object(
                &[Dialect::Stream],
                "is sorted in Java by something other than strings or numbers; make it a `Set` or a `Map` on both sides",
            );
        }
    }
}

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

/// Whether a Rust value of that shape can be a Java value of that form.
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
