//! Reads a remote bean's `MBeanInfo`, and matches the methods of a proxy's trait against it.

use wirebean_container::wording::{excerpt_of, suggest};
use wirebean_java::{Scalar, View};
use wirebean_management::connector::{OpenType, Role, Signature, Simple};
use wirebean_remote::{Limits, RemoteError};

/// The length at which the name of a member or a class is cut short.
const MAX_NAME_LENGTH: usize = 400;
/// The JVM's own limit on the number of parameters of a method.
const MAX_PARAMETERS: usize = 255;

/// The getters, setters and operations of a remote bean.
pub(super) struct MBeanInfo {
    members: Vec<Member>,
}

/// A getter, a setter or an operation. Its types are the names of Java classes.
pub(super) struct Member {
    role: Role,
    name: String,
    parameters: Vec<String>,
    result: String,
}

impl MBeanInfo {
    pub(super) fn read(info: View<'_>, limits: &Limits) -> Result<Self, RemoteError> {
        let accessors = array_field(info, "attributes").flat_map(read_accessors);
        let operations = array_field(info, "operations").map(read_operation);

        let mut members = Vec::new();
        let mut size = 0;
        for member in accessors.chain(operations) {
            // Back-references let a short message describe very many members, so limit their size.
            size += member.size_in_memory();
            if size > limits.message_size() {
                return Err(limits.too_large("the bean's description"));
            }
            members.push(member);
        }
        Ok(Self { members })
    }

    /// Finds the member that matches the trait's `method`. The error describes the mismatch.
    pub(super) fn find_match(&self, method: &Signature) -> Result<&Member, String> {
        let (parameters, result) = OpenType::of_method(method);
        let overloads = self.overloads(method)?;

        let best = overloads
            .iter()
            .filter(|member| member.accepts(&parameters))
            .max_by_key(|member| member.count_exact_parameters(&parameters));
        if let Some(best) = best
            && can_hold(&result, &OpenType::of_class(&best.result))
        {
            return Ok(best);
        }

        let in_trait = Member {
            role: method.role,
            name: method.name.to_owned(),
            parameters: parameters.iter().map(OpenType::class_name).collect(),
            result: result.class_name(),
        };
        Err(describe_mismatch(&in_trait, &overloads))
    }

    /// Returns the parameter classes with which to call the trait's `method`.
    ///
    /// If no member matches by type, uses the first overload with the right number of parameters.
    /// A particular value may fit a parameter even though its type does not.
    pub(super) fn parameter_classes(&self, method: &Signature) -> Result<Vec<String>, String> {
        let member = match self.find_match(method) {
            Ok(member) => member,
            Err(mismatch) => self
                .overloads(method)?
                .into_iter()
                .find(|member| member.parameters.len() == method.parameters.len())
                .ok_or(mismatch)?,
        };
        Ok(member.parameters.clone())
    }

    /// Returns the members that have the name and the role of `method`. Fails if there are none.
    fn overloads(&self, method: &Signature) -> Result<Vec<&Member>, String> {
        let overloads: Vec<&Member> = self
            .members
            .iter()
            .filter(|member| member.role == method.role && member.name == method.name)
            .collect();
        if overloads.is_empty() {
            return Err(self.describe_missing(method));
        }
        Ok(overloads)
    }

    /// Explains that the bean has no member with the name and the role of `method`.
    fn describe_missing(&self, method: &Signature) -> String {
        const MAX_CANDIDATES: usize = 1000;

        let name = method.name;
        let is_operation = method.role == Role::Operation;
        let names_of_same_kind = self
            .members
            .iter()
            .filter(|member| (member.role == Role::Operation) == is_operation)
            .map(|member| &member.name);

        let exists = names_of_same_kind.clone().any(|known| known == name);
        match method.role {
            Role::Getter if exists => format!("the attribute `{name}` cannot be read"),
            Role::Setter if exists => format!("the attribute `{name}` is read-only"),
            _ => {
                let mut candidates: Vec<&String> =
                    names_of_same_kind.take(MAX_CANDIDATES).collect();
                candidates.dedup();
                let noun = if is_operation {
                    "operation"
                } else {
                    "attribute"
                };
                let hint = suggest(name, &candidates);
                format!("there is no {noun} `{name}` ({hint})")
            }
        }
    }
}

fn describe_mismatch(in_trait: &Member, in_bean: &[&Member]) -> String {
    const MAX_OVERLOADS_SHOWN: usize = 8;
    let shown = in_bean.iter().take(MAX_OVERLOADS_SHOWN);
    let bean_types: Vec<String> = shown.map(|member| member.describe_types()).collect();
    format!(
        "`{}` is `{}` in the trait and `{}` in the bean",
        in_trait.name,
        in_trait.describe_types(),
        bean_types.join("` or `")
    )
}

impl Member {
    fn size_in_memory(&self) -> usize {
        let texts = self.parameters.iter().chain([&self.name, &self.result]);
        texts.map(|text| size_of::<String>() + text.len()).sum()
    }

    /// Returns whether each of `trait_types` is compatible with the corresponding parameter.
    fn accepts(&self, trait_types: &[OpenType]) -> bool {
        let is_compatible = |(trait_type, class): (&OpenType, &String)| {
            let declared = OpenType::of_class(class);
            can_hold(trait_type, &declared) || can_hold(&declared, trait_type)
        };
        trait_types.len() == self.parameters.len()
            && trait_types.iter().zip(&self.parameters).all(is_compatible)
    }

    /// Counts the parameters that have exactly the trait's type. The overload with the most wins.
    fn count_exact_parameters(&self, trait_types: &[OpenType]) -> usize {
        trait_types
            .iter()
            .zip(&self.parameters)
            .filter(|(trait_type, class)| trait_type.class_name() == **class)
            .count()
    }

    fn describe_types(&self) -> String {
        match self.role {
            Role::Getter => self.result.clone(),
            Role::Setter => self.parameters.concat(),
            Role::Operation => format!("({}) -> {}", self.parameters.join(", "), self.result),
        }
    }
}

/// Returns whether every value of the type `source` can be read as the type `target`.
///
/// Where the types do not have enough detail to decide, returns `true`.
fn can_hold(target: &OpenType, source: &OpenType) -> bool {
    use OpenType::{Any, Array, Composite, Table, Text, Void};
    match (target, source) {
        (Any | Void, _) | (_, Any) | (Text, Text) => true,
        (Array(target), Array(source)) => can_hold(target, source),
        (Composite(_) | Table(_), Composite(_) | Table(_)) | (Array(_), Table(_)) => true,
        _ => match (target.simple(), source.simple()) {
            (Some(target), Some(source)) => can_hold_primitive(target, source),
            _ => false,
        },
    }
}

fn can_hold_primitive(target: Simple, source: Simple) -> bool {
    match (target, source) {
        (_, Simple::Boolean) => target == Simple::Boolean,
        // A `double` is accepted as a `float`, although it may lose precision.
        (Simple::Float, Simple::Double) => true,
        // The number types are ordered from narrow to wide.
        _ => target >= source,
    }
}

fn read_operation(operation: View<'_>) -> Member {
    Member {
        role: Role::Operation,
        name: name_field(operation, "name"),
        parameters: array_field(operation, "signature")
            .take(MAX_PARAMETERS)
            .map(|parameter| name_field(parameter, "type"))
            .collect(),
        result: name_field(operation, "type"),
    }
}

/// Reads an attribute as a getter if it is readable, and as a setter if it is writable.
fn read_accessors(attribute: View<'_>) -> impl Iterator<Item = Member> {
    let name = name_field(attribute, "name");
    let class = name_field(attribute, "attributeType");
    let is_set = |flag| attribute.field(flag).and_then(View::scalar) == Some(Scalar::Boolean(true));

    let getter = is_set("isRead").then(|| Member {
        role: Role::Getter,
        name: name.clone(),
        parameters: Vec::new(),
        result: class.clone(),
    });
    let setter = is_set("isWrite").then(|| Member {
        role: Role::Setter,
        name,
        parameters: vec![class],
        result: OpenType::Void.class_name(),
    });
    getter.into_iter().chain(setter)
}

/// Iterates over the array in `field`. A field that is missing or null counts as empty.
fn array_field<'h>(object: View<'h>, field: &str) -> impl Iterator<Item = View<'h>> {
    let elements = object.field(field).and_then(View::elements);
    elements.into_iter().flatten()
}

/// Returns the name in `field`, cut short if it is too long. A missing name counts as empty.
fn name_field(object: View<'_>, field: &str) -> String {
    let name = object.field(field).and_then(View::text).unwrap_or_default();
    excerpt_of(name, MAX_NAME_LENGTH)
}
