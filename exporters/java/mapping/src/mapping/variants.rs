//! Maps a `#[data]` enum to Java constants, subclasses or exceptions.

use wirebean_container::wording::short_type_name;
use wirebean_shape::{Body, ClassMark, Fields, Shape, Tagging};

use super::classes::ClassParts;
use super::{Content, Enumeration, Field, Form, Mapper, Mapping, Variant};
use crate::JavaType;

type RustVariant = wirebean_shape::Variant;

impl Mapper {
    /// Maps the variants of a method's error type that are marked as exceptions. Returns `None` if
    /// there are none.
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
        self.with_place(place, |mapper| mapper.fill_enum(position, None, &variants));
        Some(Mapping::new(
            JavaType::OBJECT,
            Form::Enum(position),
            Shape::Any,
        ))
    }

    /// Maps an enum. It becomes a Java enum if no variant has fields or a class of its own.
    /// Otherwise each variant becomes a subclass.
    pub(super) fn map_enum(
        &mut self,
        name: &'static str,
        mark: ClassMark,
        tagging: Tagging,
        variants: &[RustVariant],
    ) -> Mapping {
        let position = self.reserve_enum(name, tagging);
        let mapping = self.cache_mapping(name, mark, Form::Enum(position));
        let is_constant = |variant: &RustVariant| {
            matches!(variant.fields, Fields::Unit) && variant.class.name.is_none()
        };
        let java_enum = variants
            .iter()
            .all(is_constant)
            .then(|| mark.name.unwrap_or_default());
        self.fill_enum(position, java_enum, variants);
        mapping
    }

    /// Returns whether `mapping` is an enum whose variants are Java constants.
    pub(super) fn has_only_constants(&self, mapping: &Mapping) -> bool {
        let Form::Enum(position) = mapping.form else {
            return false;
        };
        // Either every variant is a constant or none is, so the first one decides.
        let first = self.catalog.enums[position].variants.first();
        first.is_some_and(|variant| matches!(variant.content, Content::Constant))
    }

    /// Adds an enum without variants to the catalog, and returns its position.
    fn reserve_enum(&mut self, name: &str, tagging: Tagging) -> usize {
        self.catalog.enums.push(Enumeration {
            rust_name: short_type_name(name),
            tagging,
            variants: Vec::new(),
        });
        self.catalog.enums.len() - 1
    }

    /// Maps `variants`, and adds them to the enum at `position`.
    ///
    /// `java_enum` is the name of the Java enum if the variants are constants, and `None` if they
    /// are subclasses.
    fn fill_enum(
        &mut self,
        position: usize,
        java_enum: Option<&'static str>,
        variants: &[RustVariant],
    ) {
        let Enumeration {
            rust_name, tagging, ..
        } = self.catalog.enums[position].clone();
        if matches!(tagging, Tagging::Untagged) {
            self.reject(&format!(
                "holds the type `{rust_name}`, which is untagged, so its class is not known; remove `#[serde(untagged)]`"
            ));
            return;
        }
        for variant in variants {
            let (class, content) = match java_enum {
                Some(class) => (class, Content::Constant),
                None => self.map_subclass(&format!("{rust_name}::{}", variant.rust_name), variant),
            };
            let members = self.serde_members(tagging, variant.read_as, &content);
            self.catalog.enums[position].variants.push(Variant {
                written_as: variant.name,
                read_as: variant.read_as,
                class,
                content,
                members,
            });
        }
    }

    /// Adds the class for `variant` to the catalog. Returns its name and the variant's content.
    fn map_subclass(&mut self, owner: &str, variant: &RustVariant) -> (&'static str, Content) {
        let position = self.reserve_class();
        let (mark, mut parts) = self.map_variant_fields(owner, variant);

        let remedy = format!(
            "#[java(class = \"com.example.{}\", uid = 1)]",
            variant.rust_name
        );
        self.catalog.classes[position] = if variant.is_exception {
            let message = remove_message_field(&mut parts.fields);
            let mut class = self.build_class(owner, mark, parts, &remedy);
            class.extend_throwable(message);
            class
        } else {
            self.build_class(owner, mark, parts, &remedy)
        };

        let value = |form| Content::Value(Mapping::new(JavaType::OBJECT, form, Shape::Any));
        let content = match variant.fields {
            Fields::Unit => Content::Empty(position),
            _ if holds_only_a_message(variant) => value(Form::Message(position)),
            _ => value(Form::Object(position)),
        };
        (mark.name.unwrap_or_default(), content)
    }

    /// Maps the fields of `variant`, and returns them with the attribute that names its class.
    ///
    /// A variant that wraps a struct has the fields of that struct. It also takes the struct's
    /// class name and uid, unless it gives its own.
    fn map_variant_fields(
        &mut self,
        owner: &str,
        variant: &RustVariant,
    ) -> (ClassMark, ClassParts) {
        let mark = variant.class;
        match &variant.fields {
            Fields::Unit => (mark, ClassParts::default()),
            Fields::Named(fields) => (mark, self.map_fields(owner, fields)),
            _ if holds_only_a_message(variant) => (mark, ClassParts::default()),
            Fields::Newtype(field)
                if let Some((struct_mark, parts)) = self.map_struct_fields(&field.shape) =>
            {
                let lacks_only_uid = mark.name == struct_mark.name && mark.uid.is_none();
                if mark.name.is_none() || lacks_only_uid {
                    (struct_mark, parts)
                } else {
                    (mark, parts)
                }
            }
            _ => {
                self.reject(&format!(
                    "holds the type `{owner}`, whose fields have no names for Java; write it as `{} {{ value: .. }}`",
                    variant.rust_name
                ));
                (mark, ClassParts::default())
            }
        }
    }

    /// Returns the map entries by which serde recognises the variant `name` under `tagging`.
    fn serde_members(&self, tagging: Tagging, name: &'static str, content: &Content) -> Vec<Field> {
        let tag = |field| {
            Field::whole_object(
                field,
                Mapping::new(JavaType::STRING, Form::Tag(name), Shape::Text),
            )
        };
        match (tagging, content) {
            (Tagging::External, Content::Value(value)) => {
                vec![Field::whole_object(name, value.clone())]
            }
            (Tagging::Adjacent(tag_name, content_name), Content::Value(value)) => {
                vec![
                    tag(tag_name),
                    Field::whole_object(content_name, value.clone()),
                ]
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

/// Returns whether `variant` is an exception that wraps a string, such as `NotFound(String)`.
fn holds_only_a_message(variant: &RustVariant) -> bool {
    match &variant.fields {
        Fields::Newtype(field) => variant.is_exception && matches!(field.shape, Shape::Text),
        _ => false,
    }
}

/// Removes and returns the text field `message`, which Java keeps in `Throwable` instead.
fn remove_message_field(fields: &mut Vec<Field>) -> Option<Field> {
    let is_message =
        |field: &Field| field.name == "message" && matches!(field.mapping.form, Form::Text);
    let position = fields.iter().position(is_message)?;
    Some(fields.remove(position))
}
