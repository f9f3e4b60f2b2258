//! From a `#[data]` struct to a class.

use wirebean_container::wording::short_type_name;
use wirebean_shape::{Body, ClassMark, Definition, Fields, Shape};

use super::known::{Kind, exception_uid, kind_of};
use super::{Class, Dialect, Field, Form, Level, Mapper, Mapping, Place};
use crate::JavaType;
use crate::types::Written;

type RustField = wirebean_shape::Field;

/// The dialects in which an object is of a class.
pub(super) const WITH_CLASSES: &[Dialect] = &[Dialect::Hessian, Dialect::Stream];

/// A class in the making: its own fields, and the class above it.
#[derive(Default)]
pub(super) struct Parts {
    pub(super) fields: Vec<Field>,
    superclass: Option<Class>,
}

impl Mapper {
    pub(super) fn named(
        &mut self,
        name: &'static str,
        define: fn() -> Definition,
        written: Option<&Written>,
    ) -> Mapping {
        let (owner, definition) = (short_type_name(name), define());
        let mut mapping = match (&definition.body, self.named.get(name)) {
            (Body::Struct(Fields::Newtype(field)), _) => return self.newtype(name, field, written),
            (Body::Struct(Fields::Tuple(fields)), _) => {
                let parts = Shape::Tuple(fields.iter().map(|it| it.shape.clone()).collect());
                let mapping = self.inline(name, |mapper| mapper.mapping(&parts, written));
                return mapping.unwrap_or_else(Mapping::any);
            }
            (Body::Struct(Fields::Unit), _) if definition.class.name.is_none() => {
                return self.mapping(&Shape::Unit, written);
            }
            (_, Some(known)) => known.clone(),
            (Body::Struct(fields), None) => {
                let position = self.reserve_class();
                let mapping = self.remember(name, definition.class, Form::Object(position));
                let parts = self.afresh(|mapper| mapper.parts(&owner, named_fields(fields)));
                let remedy = format!("#[data(java = \"com.example.{owner}\", uid = 1)]");
                self.catalog.classes[position] =
                    self.class(&owner, definition.class, parts, &remedy);
                mapping
            }
            (Body::Enum(tagging, variants), None) => {
                self.afresh(|mapper| mapper.enumeration(name, definition.class, *tagging, variants))
            }
        };
        if let Some(written) = written {
            match kind_of(written) {
                Kind::Other => {}
                Kind::Leaf(Form::Text) if self.has_only_constants(&mapping) => {}
                _ => return self.mismatch(written),
            }
            mapping.declared = written.erased.clone();
        }
        if mapping.declared == JavaType::OBJECT && self.has_only_constants(&mapping) {
            self.object(WITH_CLASSES, &format!(
                "is of the type `{owner}`, which has no Java class; give it `#[data(java = \"com.example.{owner}\")]`"
            ));
        }
        mapping
    }

    pub(super) fn reserve_class(&mut self) -> usize {
        self.catalog.classes.push(Class::default());
        self.catalog.classes.len() - 1
    }

    /// Comes before the fields, which may lead back to the type.
    pub(super) fn remember(&mut self, name: &'static str, mark: ClassMark, form: Form) -> Mapping {
        let declared = mark.name.map_or(JavaType::OBJECT, JavaType::class);
        let mapping = Mapping::new(declared, form, Shape::Any);
        self.named.insert(name, mapping.clone());
        mapping
    }

    fn newtype(
        &mut self,
        name: &'static str,
        field: &RustField,
        outer: Option<&Written>,
    ) -> Mapping {
        let mapping = self.inline(name, |mapper| {
            let own = field.java_type.and_then(|text| mapper.parse(text));
            mapper.mapping(&field.shape, outer.or(own.as_ref()))
        });
        mapping.unwrap_or_else(Mapping::any)
    }

    /// Does `work` for a type that has been remembered, which ends any recursion through it.
    fn afresh<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::take(&mut self.inlining);
        let made = work(self);
        self.inlining = outer;
        made
    }

    /// Does `work` for a type that has no class of its own to refer back to.
    pub(super) fn inline<T>(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.inlining.contains(&name) {
            self.refuse(&format!(
                "is of the type `{}`, which holds itself with no class in between; give it named fields",
                short_type_name(name)
            ));
            return None;
        }
        self.inlining.push(name);
        let made = work(self);
        self.inlining.pop();
        Some(made)
    }

    pub(super) fn parts(&mut self, owner: &str, fields: &[RustField]) -> Parts {
        let mut parts = Parts::default();
        for field in fields {
            let place = format!("the field `{owner}.{}`", field.rust_name);
            match field.flattened {
                Some(mark) => self.at(place, |mapper| mapper.flatten(field, mark, &mut parts)),
                None => parts.fields.push(Field {
                    name: field.name,
                    written_as: field.name,
                    read_as: field.read_as.first().copied(),
                    aliases: field.read_as,
                    mapping: self.map(place, &field.shape, field.java_type),
                    has_default: field.has_default,
                    place: Place::Field,
                }),
            }
        }
        parts
    }

    /// The fields of the struct that `shape` is, with its own class, if it is one.
    pub(super) fn parts_of_struct(&mut self, shape: &Shape) -> Option<(ClassMark, Parts)> {
        let Shape::Named(name, define) = shape else {
            return None;
        };
        let definition = define();
        let parts = match &definition.body {
            Body::Struct(fields @ (Fields::Named(_) | Fields::Unit)) => self
                .inline(name, |mapper| {
                    mapper.parts(&short_type_name(name), named_fields(fields))
                }),
            _ => None,
        };
        Some((definition.class, parts?))
    }

    fn flatten(&mut self, field: &RustField, mut mark: ClassMark, into: &mut Parts) {
        let Some((own_mark, parts)) = self.parts_of_struct(&field.shape) else {
            self.refuse("is flattened, but is no `#[data]` struct; make it an ordinary field");
            return;
        };
        let superclass = if mark.name.is_some() {
            mark.uid = mark
                .uid
                .or(own_mark.uid.filter(|_| own_mark.name == mark.name));
            let remedy = "#[java(superclass = \"..\", uid = 1)]";
            Some(self.class(field.rust_name, mark, parts, remedy))
        } else {
            into.fields.extend(parts.fields);
            parts.superclass
        };
        if superclass.is_some() && into.superclass.is_some() {
            self.refuse(
                "is a second superclass, and a Java class has one; keep one `#[java(superclass)]`",
            );
        }
        into.superclass = superclass.or(into.superclass.take());
    }

    /// `remedy` is the attribute that would name the class.
    pub(super) fn class(
        &mut self,
        owner: &str,
        mark: ClassMark,
        parts: Parts,
        remedy: &str,
    ) -> Class {
        let uid = mark.uid.or_else(|| exception_uid(mark.name?));
        match (mark.name, uid) {
            (None, _) => self.object(
                WITH_CLASSES,
                &format!("holds the type `{owner}`, which has no Java class; give it `{remedy}`"),
            ),
            (Some(name), None) => self.object(&[Dialect::Stream], &format!(
                "holds the type `{owner}`, which has no `uid`; add the number that `serialver {name}` prints"
            )),
            _ => {}
        }
        let Parts {
            mut fields,
            superclass,
        } = parts;
        let (own_count, above) = (fields.len(), superclass.unwrap_or_default());
        let own = Level {
            name: mark.name.unwrap_or_default(),
            uid,
            fields: 0..own_count,
        };
        let inherited = above.levels.into_iter().map(|level| Level {
            fields: level.fields.start + own_count..level.fields.end + own_count,
            ..level
        });
        fields.extend(above.fields);
        Class {
            levels: [own].into_iter().chain(inherited).collect(),
            fields,
        }
    }
}

fn named_fields(fields: &Fields) -> &[RustField] {
    match fields {
        Fields::Named(fields) => fields,
        _ => &[],
    }
}
