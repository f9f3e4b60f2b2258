//! A bean's `MBeanInfo`, and how a trait differs from it.

use wirebean_container::wording::{excerpt_of, suggest};
use wirebean_java::{Scalar, View};
use wirebean_management::connector::{OpenType, Role, Signature, Simple};
use wirebean_remote::{Limits, RemoteError};

/// Of a member or a class.
const LONGEST_NAME: usize = 400;
/// As many as the JVM lets a method have.
const MOST_PARAMETERS: usize = 255;

/// Its getters, setters and operations.
pub(super) struct Info(Vec<Member>);

pub(super) struct Member {
    role: Role,
    name: String,
    parameters: Vec<String>,
    result: String,
}

impl Info {
    pub(super) fn read(info: View<'_>, limits: &Limits) -> Result<Self, RemoteError> {
        let (mut members, mut size) = (Vec::new(), 0);
        let operations = list(info, "operations").map(|operation| Member {
            role: Role::Operation,
            name: text(operation, "name"),
            parameters: list(operation, "signature")
                .take(MOST_PARAMETERS)
                .map(|parameter| text(parameter, "type"))
                .collect(),
            result: text(operation, "type"),
        });
        for member in list(info, "attributes")
            .flat_map(accessors)
            .chain(operations)
        {
            // References let a short message describe a great many.
            let texts = member
                .parameters
                .iter()
                .chain([&member.name, &member.result]);
            size += texts
                .map(|text| size_of::<String>() + text.len())
                .sum::<usize>();
            if size > limits.message_size() {
                return Err(limits.too_large("the bean's description"));
            }
            members.push(member);
        }
        Ok(Self(members))
    }

    /// The member that `own` stands for, or else how it differs.
    pub(super) fn matching(&self, own: &Signature) -> Result<&Member, String> {
        let (parameters, result) = OpenType::of_method(own);
        let namesakes = self.namesakes(own)?;
        let fitting = namesakes
            .iter()
            .copied()
            .filter(|member| member.takes(&parameters));
        let best = fitting.max_by_key(|member| member.likeness(&parameters));
        best.filter(|member| can_hold(&result, &OpenType::of_class(&member.result)))
            .ok_or_else(|| {
                let wanted = Member {
                    role: own.role,
                    name: own.name.to_owned(),
                    parameters: parameters.iter().map(OpenType::class_name).collect(),
                    result: result.class_name(),
                };
                let declared =
                    Vec::from_iter(namesakes.iter().take(8).map(|member| member.types()));
                format!(
                    "`{}` is `{}` in the trait and `{}` in the bean",
                    own.name,
                    wanted.types(),
                    declared.join("` or `")
                )
            })
    }

    /// The classes of the parameters to call it with. A value may fit where its type does not.
    pub(super) fn classes(&self, own: &Signature) -> Result<Vec<String>, String> {
        let nearest = self.matching(own).or_else(|difference| {
            let mut namesakes = self.namesakes(own)?.into_iter();
            namesakes
                .find(|member| member.parameters.len() == own.parameters.len())
                .ok_or(difference)
        });
        Ok(nearest?.parameters.clone())
    }

    fn namesakes(&self, own: &Signature) -> Result<Vec<&Member>, String> {
        let is_operation = own.role == Role::Operation;
        let of_its_kind = Vec::from_iter(
            self.0
                .iter()
                .filter(|it| (it.role == Role::Operation) == is_operation),
        );
        let named = Vec::from_iter(of_its_kind.iter().copied().filter(|it| it.name == own.name));
        let (is_absent, name) = (named.is_empty(), own.name);
        let namesakes = Vec::from_iter(named.into_iter().filter(|it| it.role == own.role));
        match own.role {
            _ if !namesakes.is_empty() => Ok(namesakes),
            Role::Getter if !is_absent => Err(format!("the attribute `{name}` cannot be read")),
            Role::Setter if !is_absent => Err(format!("the attribute `{name}` is read-only")),
            _ => {
                let mut known = Vec::from_iter(of_its_kind.iter().take(1000).map(|it| &it.name));
                known.dedup();
                let noun = if is_operation {
                    "operation"
                } else {
                    "attribute"
                };
                Err(format!(
                    "there is no {noun} `{name}` ({})",
                    suggest(name, &known)
                ))
            }
        }
    }
}

impl Member {
    fn takes(&self, own: &[OpenType]) -> bool {
        let can_send = |(own, class): (&OpenType, &String)| {
            let declared = OpenType::of_class(class);
            can_hold(own, &declared) || can_hold(&declared, own)
        };
        own.len() == self.parameters.len() && own.iter().zip(&self.parameters).all(can_send)
    }

    /// Picks among overloads.
    fn likeness(&self, own: &[OpenType]) -> usize {
        own.iter()
            .zip(&self.parameters)
            .filter(|(own, class)| own.class_name() == **class)
            .count()
    }

    fn types(&self) -> String {
        match self.role {
            Role::Getter => self.result.clone(),
            Role::Setter => self.parameters.concat(),
            Role::Operation => format!("({}) -> {}", self.parameters.join(", "), self.result),
        }
    }
}

/// Whether every value of the type `given` can be read as a `holder`, as far as they tell.
fn can_hold(holder: &OpenType, given: &OpenType) -> bool {
    use OpenType::{Any, Array, Composite, Table, Text, Void};
    match (holder, given) {
        (Any | Void, _) | (_, Any) | (Text, Text) => true,
        (Array(holder), Array(given)) => can_hold(holder, given),
        (Composite(_) | Table(_), Composite(_) | Table(_)) | (Array(_), Table(_)) => true,
        _ => holder
            .simple()
            .zip(given.simple())
            .is_some_and(|(holder, given)| {
                holder == given
                    || (given != Simple::Boolean && holder > given)
                    || (holder, given) == (Simple::Float, Simple::Double)
            }),
    }
}

fn accessors(attribute: View<'_>) -> impl Iterator<Item = Member> {
    let (name, class) = (text(attribute, "name"), text(attribute, "attributeType"));
    let has = |flag| attribute.field(flag).and_then(View::scalar) == Some(Scalar::Boolean(true));
    let getter = has("isRead").then(|| Member {
        role: Role::Getter,
        name: name.clone(),
        parameters: Vec::new(),
        result: class.clone(),
    });
    let setter = has("isWrite").then(|| Member {
        role: Role::Setter,
        name,
        parameters: vec![class],
        result: OpenType::Void.class_name(),
    });
    getter.into_iter().chain(setter)
}

fn list<'h>(owner: View<'h>, field: &str) -> impl Iterator<Item = View<'h>> {
    owner
        .field(field)
        .and_then(View::elements)
        .into_iter()
        .flatten()
}

fn text(owner: View<'_>, field: &str) -> String {
    excerpt_of(
        owner.field(field).and_then(View::text).unwrap_or_default(),
        LONGEST_NAME,
    )
}
