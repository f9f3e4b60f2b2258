//! From a `#[data]` enum to Java's constants, subclasses or exceptions.

use wirebean_container::wording::short_type_name;
use wirebean_shape::{Body, ClassMark, Fields, Shape, Tagging};

use super::classes::Parts;
use super::{Content, Enumeration, Field, Form, Mapper, Mapping, Variant};
use crate::JavaType;

type RustVariant = wirebean_shape::Variant;

impl Mapper {
    /// Maps the variants of a method's error that are marked as exceptions, if there are any.
    pub fn exceptions(&mut self, place: String, shape: &Shape) -> Option<Mapping> {
        let Shape::Named(name, define) = shape else {
            return None;
        };
        let Body::Enum(tagging, mut variants) = define().body else {
            return None;
        };
        variants.retain(|variant| variant.is_exception);
        if variants.is_empty() {
            return None;
        }
        let position = self.reserve_enum(name, tagging);
        self.at(place, |mapper| mapper.fill_enum(position, None, &variants));
        Some(Mapping::new(
            JavaType::OBJECT,
            Form::Enum(position),
            Shape::Any,
        ))
    }

    pub(super) fn enumeration(
        &mut self,
        name: &'static str,
        mark: ClassMark,
        tagging: Tagging,
        variants: &[RustVariant],
    ) -> Mapping {
        let position = self.reserve_enum(name, tagging);
        let mapping = self.remember(name, mark, Form::Enum(position));
        let is_constant =
            |it: &RustVariant| matches!(it.fields, Fields::Unit) && it.class.name.is_none();
        let of_constants = variants
            .iter()
            .all(is_constant)
            .then(|| mark.name.unwrap_or_default());
        self.fill_enum(position, of_constants, variants);
        mapping
    }

    pub(super) fn has_only_constants(&self, mapping: &Mapping) -> bool {
        let Form::Enum(position) = mapping.form else {
            return false;
        };
        let first = self.catalog.enums[position].variants.first();
        first.is_some_and(|variant| matches!(variant.content, Content::Constant))
    }

    fn reserve_enum(&mut self, name: &str, tagging: Tagging) -> usize {
        self.catalog.enums.push(Enumeration {
            rust_name: short_type_name(name),
            tagging,
            variants: Vec::new(),
        });
        self.catalog.enums.len() - 1
    }

    /// `of_constants` is the class of the enum, if it is one in Java too.
    fn fill_enum(
        &mut self,
        position: usize,
        of_constants: Option<&'static str>,
        variants: &[RustVariant],
    ) {
        let Enumeration {
            rust_name, tagging, ..
        } = self.catalog.enums[position].clone();
        if matches!(tagging, Tagging::Untagged) {
            self.refuse(&format!(
                "holds the type `{rust_name}`, which is untagged, so that its class is not known; remove `#[serde(untagged)]`"
            ));
            return;
        }
        for variant in variants {
            let (class, content) = match of_constants {
                Some(class) => (class, Content::Constant),
                None => self.subclass(&format!("{rust_name}::{}", variant.rust_name), variant),
            };
            let members = self.members(tagging, variant.read_as, &content);
            self.catalog.enums[position].variants.push(Variant {
                written_as: variant.name,
                read_as: variant.read_as,
                class,
                content,
                members,
            });
        }
    }

    fn subclass(&mut self, owner: &str, variant: &RustVariant) -> (&'static str, Content) {
        let position = self.reserve_class();
        let value = |form| Content::Value(Mapping::new(JavaType::OBJECT, form, Shape::Any));
        let (mut mark, mut content) = (variant.class, value(Form::Object(position)));
        let mut parts = Parts::default();
        match &variant.fields {
            Fields::Unit => content = Content::Empty(position),
            Fields::Named(fields) => parts = self.parts(owner, fields),
            Fields::Newtype(field) if variant.is_exception && matches!(field.shape, Shape::Text) => {
                content = value(Form::Message(position));
            }
            Fields::Newtype(field) if let Some((own_mark, own)) = self.parts_of_struct(&field.shape) => {
                parts = own;
                if mark.name.is_none() || (mark.name == own_mark.name && mark.uid.is_none()) {
                    mark = own_mark;
                }
            }
            _ => drop(self.refuse(&format!(
                "holds the type `{owner}`, whose fields have no names for Java; write it as `{} {{ value: .. }}`",
                variant.rust_name
            ))),
        }
        let is_message = |field: &Field| {
            variant.is_exception
                && field.name == "message"
                && matches!(field.mapping.form, Form::Text)
        };
        let message = parts.fields.iter().position(is_message);
        let message = message.map(|position| parts.fields.remove(position));
        let remedy = format!(
            "#[java(class = \"com.example.{}\", uid = 1)]",
            variant.rust_name
        );
        let mut class = self.class(owner, mark, parts, &remedy);
        if variant.is_exception {
            class.extend_throwable(message);
        }
        self.catalog.classes[position] = class;
        (mark.name.unwrap_or_default(), content)
    }

    fn members(&self, tagging: Tagging, name: &'static str, content: &Content) -> Vec<Field> {
        let tag = |field| {
            Field::itself(
                field,
                Mapping::new(JavaType::STRING, Form::Tag(name), Shape::Text),
            )
        };
        match (tagging, content) {
            (Tagging::External, Content::Value(value)) => vec![Field::itself(name, value.clone())],
            (Tagging::Adjacent(first, second), Content::Value(value)) => {
                vec![tag(first), Field::itself(second, value.clone())]
            }
            (Tagging::Internal(field), Content::Value(value))
                if let Form::Object(class) = value.form =>
            {
                [vec![tag(field)], self.catalog.classes[class].fields.clone()].concat()
            }
            (Tagging::Internal(field) | Tagging::Adjacent(field, _), _) => vec![tag(field)],
            _ => Vec::new(),
        }
    }
}
