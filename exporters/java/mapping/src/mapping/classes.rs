//! Maps a `#[data]` struct to a Java class.

use wirebean_container::wording::short_type_name;
use wirebean_shape::{Body, ClassMark, Definition, Fields, Shape};

use super::known::{Kind, kind_of};
use super::{Class, Dialect, Field, FieldSource, Form, Level, Mapper, Mapping};
use crate::JavaType;
use crate::exception_class::exception_uid;
use crate::types::GenericType;

type RustField = wirebean_shape::Field;

/// The dialects that need a class name for each object.
pub(super) const DIALECTS_WITH_CLASSES: &[Dialect] = &[Dialect::Hessian, Dialect::Stream];

/// The fields and the superclass of a class that is being mapped.
#[derive(Default)]
pub(super) struct ClassParts {
    pub(super) fields: Vec<Field>,
    superclass: Option<Class>,
}

impl Mapper {
    /// Maps the `#[data]` struct or enum whose Rust name is `name`.
    pub(super) fn map_named(
        &mut self,
        name: &'static str,
        define: fn() -> Definition,
        requested: Option<&GenericType>,
    ) -> Mapping {
        let owner = short_type_name(name);
        let definition = define();
        let mut mapping = match (&definition.body, self.named.get(name)) {
            (Body::Struct(Fields::Newtype(field)), _) => {
                return self.map_newtype(name, field, requested);
            }
            (Body::Struct(Fields::Tuple(fields)), _) => {
                return self.map_tuple_struct(name, fields, requested);
            }
            (Body::Struct(Fields::Unit), _) if definition.class.name.is_none() => {
                return self.map_shape(&Shape::Unit, requested);
            }
            (_, Some(known)) => known.clone(),
            (Body::Struct(fields), None) => self.map_struct(name, &owner, definition.class, fields),
            (Body::Enum(tagging, variants), None) => self.with_inlining_reset(|mapper| {
                mapper.map_enum(name, definition.class, *tagging, variants)
            }),
        };

        if let Some(requested) = requested {
            if !self.can_be_declared_as(&mapping, requested) {
                return self.reject_type(requested);
            }
            mapping.declared = requested.erased.clone();
        }
        if mapping.declared == JavaType::OBJECT && self.has_only_constants(&mapping) {
            self.add_problem(DIALECTS_WITH_CLASSES, &format!(
                "is of the type `{owner}`, which has no Java class; give it `#[data(java = \"com.example.{owner}\")]`"
            ));
        }
        mapping
    }

    /// Returns whether the struct or enum of `mapping` may have the Java type `requested`.
    ///
    /// Any application class is allowed. An enum of constants may also be a `String`.
    fn can_be_declared_as(&self, mapping: &Mapping, requested: &GenericType) -> bool {
        match kind_of(requested) {
            Kind::Application => true,
            Kind::Leaf(Form::Text) => self.has_only_constants(mapping),
            _ => false,
        }
    }

    /// Adds a class for a struct to the catalog. `owner` is the short form of `name`, for messages.
    fn map_struct(
        &mut self,
        name: &'static str,
        owner: &str,
        mark: ClassMark,
        fields: &Fields,
    ) -> Mapping {
        let position = self.reserve_class();
        let mapping = self.cache_mapping(name, mark, Form::Object(position));
        let parts =
            self.with_inlining_reset(|mapper| mapper.map_fields(owner, named_fields(fields)));

        let remedy = format!("#[data(java = \"com.example.{owner}\", uid = 1)]");
        self.catalog.classes[position] = self.build_class(owner, mark, parts, &remedy);
        mapping
    }

    /// Maps a tuple struct in the same way as a tuple of its fields.
    fn map_tuple_struct(
        &mut self,
        name: &'static str,
        fields: &[RustField],
        requested: Option<&GenericType>,
    ) -> Mapping {
        let tuple = Shape::Tuple(fields.iter().map(|field| field.shape.clone()).collect());
        let mapping = self.with_inlined(name, |mapper| mapper.map_shape(&tuple, requested));
        mapping.unwrap_or_else(Mapping::any)
    }

    /// Adds a placeholder class to the catalog, and returns its position.
    pub(super) fn reserve_class(&mut self) -> usize {
        self.catalog.classes.push(Class::default());
        self.catalog.classes.len() - 1
    }

    /// Creates and caches the mapping for the type `name`.
    ///
    /// Call this before mapping the type's fields, because they may refer back to the type.
    pub(super) fn cache_mapping(
        &mut self,
        name: &'static str,
        mark: ClassMark,
        form: Form,
    ) -> Mapping {
        let declared = mark.name.map_or(JavaType::OBJECT, JavaType::class);
        let mapping = Mapping::new(declared, form, Shape::Any);
        self.named.insert(name, mapping.clone());
        mapping
    }

    /// Maps a newtype in the same way as its field. A Java type given where the newtype is used,
    /// `outer`, overrides one given on the field.
    fn map_newtype(
        &mut self,
        name: &'static str,
        field: &RustField,
        outer: Option<&GenericType>,
    ) -> Mapping {
        let mapping = self.with_inlined(name, |mapper| {
            let own = field.java_type.and_then(|text| mapper.parse_type(text));
            mapper.map_shape(&field.shape, outer.or(own.as_ref()))
        });
        mapping.unwrap_or_else(Mapping::any)
    }

    /// Runs `work` for a type whose mapping is cached, with an empty list of inlined types.
    ///
    /// The cached mapping ends any recursion through the type, so its fields may use a type that is
    /// being inlined further out.
    fn with_inlining_reset<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::take(&mut self.inlining);
        let result = work(self);
        self.inlining = outer;
        result
    }

    /// Runs `work` for the type `name`, which is inlined because it has no class of its own.
    ///
    /// If the type contains itself, there is no class to refer back to. In that case this records a
    /// problem and returns `None`.
    pub(super) fn with_inlined<T>(
        &mut self,
        name: &'static str,
        work: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.inlining.contains(&name) {
            self.reject(&format!(
                "is of the type `{}`, which holds itself with no class in between; give it named fields",
                short_type_name(name)
            ));
            return None;
        }
        self.inlining.push(name);
        let result = work(self);
        self.inlining.pop();
        Some(result)
    }

    /// Maps the fields of the struct or variant `owner`.
    pub(super) fn map_fields(&mut self, owner: &str, fields: &[RustField]) -> ClassParts {
        let mut parts = ClassParts::default();
        for field in fields {
            let place = format!("the field `{owner}.{}`", field.rust_name);
            match field.flattened {
                Some(mark) => {
                    self.with_place(place, |mapper| mapper.flatten(field, mark, &mut parts));
                }
                None => parts.fields.push(Field {
                    name: field.name,
                    written_as: field.name,
                    read_as: field.read_as.first().copied(),
                    aliases: field.read_as,
                    mapping: self.map(place, &field.shape, field.java_type),
                    has_default: field.has_default,
                    source: FieldSource::Field,
                }),
            }
        }
        parts
    }

    /// Maps the fields of `shape`, and returns them with its class attribute. Returns `None` unless
    /// `shape` is a `#[data]` struct with named fields or no fields.
    pub(super) fn map_struct_fields(&mut self, shape: &Shape) -> Option<(ClassMark, ClassParts)> {
        let Shape::Named(name, define) = shape else {
            return None;
        };
        let definition = define();
        let Body::Struct(fields @ (Fields::Named(_) | Fields::Unit)) = &definition.body else {
            return None;
        };
        let parts = self.with_inlined(name, |mapper| {
            mapper.map_fields(&short_type_name(name), named_fields(fields))
        })?;
        Some((definition.class, parts))
    }

    /// Adds a flattened field to `into`. The field becomes the superclass if `mark` names a class.
    /// Otherwise its fields are added directly.
    fn flatten(&mut self, field: &RustField, mut mark: ClassMark, into: &mut ClassParts) {
        let Some((struct_mark, parts)) = self.map_struct_fields(&field.shape) else {
            self.reject("is flattened, but is not a `#[data]` struct; make it an ordinary field");
            return;
        };

        let superclass = if mark.name.is_some() {
            if mark.uid.is_none() && struct_mark.name == mark.name {
                mark.uid = struct_mark.uid;
            }
            let remedy = "#[java(superclass = \"..\", uid = 1)]";
            Some(self.build_class(field.rust_name, mark, parts, remedy))
        } else {
            into.fields.extend(parts.fields);
            parts.superclass
        };

        if superclass.is_some() && into.superclass.is_some() {
            self.reject(
                "is a second superclass, but a Java class can have only one; keep one `#[java(superclass)]`",
            );
        }
        if superclass.is_some() {
            into.superclass = superclass;
        }
    }

    /// Builds the class for the Rust type `owner`, and records a problem if it has no name or no
    /// uid.
    ///
    /// `remedy` is the attribute that the user should add to name the class.
    pub(super) fn build_class(
        &mut self,
        owner: &str,
        mark: ClassMark,
        parts: ClassParts,
        remedy: &str,
    ) -> Class {
        let uid = mark.uid.or_else(|| exception_uid(mark.name?));
        match (mark.name, uid) {
            (None, _) => self.add_problem(
                DIALECTS_WITH_CLASSES,
                &format!("holds the type `{owner}`, which has no Java class; give it `{remedy}`"),
            ),
            (Some(name), None) => self.add_problem(&[Dialect::Stream], &format!(
                "holds the type `{owner}`, which has no `uid`; add the number that `serialver {name}` prints"
            )),
            _ => {}
        }

        let mut fields = parts.fields;
        let own_count = fields.len();
        let superclass = parts.superclass.unwrap_or_default();
        let own = Level {
            name: mark.name.unwrap_or_default(),
            uid,
            fields: 0..own_count,
        };
        // Inherited fields follow the class's own fields, so their positions shift.
        let inherited = superclass.levels.into_iter().map(|level| Level {
            fields: level.fields.start + own_count..level.fields.end + own_count,
            ..level
        });
        fields.extend(superclass.fields);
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
