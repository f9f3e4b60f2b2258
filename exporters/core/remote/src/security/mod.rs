//! Who may call. One guard stands at the process's border, for every protocol.

mod credentials;
mod users;

use std::collections::BTreeMap;
use std::sync::Arc;

use async_trait::async_trait;
use serde::Deserialize;
use wirebean_container::wording::quoted_list;
use wirebean_container::{Definition, Definitions, Graph, Needs, Provider};

pub use self::credentials::{Caller, Credentials, Principal, configured_credentials};
use self::users::{UserSettings, Users};
use crate::{ErrorKind, RemoteError};

/// A component that recognises callers in a way of your own: by token, certificate or metadata.
///
/// Declare one with `provides(dyn Authenticator)`. Once one exists, every call needs to be
/// recognised. `[security.users]` is asked first, and then each authenticator by `order`.
#[async_trait]
pub trait Authenticator: Send + Sync + 'static {
    /// The principal; `None` to leave the caller to the next one; or an error that ends the call.
    async fn authenticate(&self, caller: &Caller) -> Result<Option<Principal>, RemoteError>;
}

/// `allow_anonymous`: `true`, `false`, or a list of protocols.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(from = "Vec<String>")]
pub struct Anonymous {
    everywhere: bool,
    names: Vec<String>,
}

/// Configuration gives a single value as a list of one.
impl From<Vec<String>> for Anonymous {
    fn from(names: Vec<String>) -> Self {
        let flag = match names.as_slice() {
            [only] => wirebean_container::parse_bool(only),
            _ => None,
        };
        Self {
            everywhere: flag == Some(true),
            names: if flag.is_some() { Vec::new() } else { names },
        }
    }
}

impl Anonymous {
    /// Whether it covers the protocol or listener called `name`.
    pub fn allows(&self, name: &str) -> bool {
        self.everywhere || self.names.iter().any(|allowed| allowed == name)
    }

    /// The names in the list.
    pub fn names(&self) -> &[String] {
        &self.names
    }
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Settings {
    users: BTreeMap<String, UserSettings>,
}

/// Marks the guard's definition when `[security.users]` has anybody.
struct HasUsers;

/// Recognises callers, by `[security.users]` and the [`Authenticator`] components.
pub struct Guard {
    users: Option<Users>,
    authenticators: Vec<Provider<dyn Authenticator>>,
}

impl Guard {
    /// It is lazy, so an application that serves nothing never builds it.
    pub(crate) fn define(definitions: &mut Definitions) {
        let Settings { users } = definitions.settings("security").unwrap_or_default();
        users
            .iter()
            .for_each(|(name, user)| user.validate(name, definitions));
        let has_users = !users.is_empty();
        let mut needs = Needs::new();
        let authenticators = needs.inject("authenticators");
        let guard = Definition::from_fn("guard", needs, move |arguments| {
            Ok(Arc::new(Self {
                users: has_users.then(|| Users::new(&users)).transpose()?,
                authenticators: arguments.take(authenticators)?,
            }))
        });
        let guard = guard.lazy().internal();
        definitions.add(if has_users {
            guard.annotate(HasUsers)
        } else {
            guard
        });
    }

    /// What [`is_active`](Self::is_active) is going to say.
    pub fn will_be_active(graph: &Graph) -> bool {
        graph.definitions().iter().any(|definition| {
            definition.provides::<dyn Authenticator>()
                || definition.annotations::<HasUsers>().next().is_some()
        })
    }

    /// Whether there is any way to be recognised. Without one, everybody is anonymous.
    pub fn is_active(&self) -> bool {
        self.users.is_some() || !self.authenticators.is_empty()
    }

    /// The principal, or `None` for an anonymous caller who may pass. Wrong credentials never do.
    pub async fn admit(
        &self,
        caller: &Caller,
        allows_anonymous: bool,
    ) -> Result<Option<Principal>, RemoteError> {
        if !self.is_active() {
            return Ok(None);
        }
        let principal = Box::pin(self.recognise(caller)).await?;
        let refusal = match (&principal, &caller.credentials) {
            (Some(_), _) => return Ok(principal),
            (None, None) if allows_anonymous => return Ok(None),
            (None, None) => "credentials are needed: a username and password, or a token",
            (None, Some(_)) => "the credentials are wrong",
        };
        Err(RemoteError::new(ErrorKind::Unauthenticated, refusal))
    }

    async fn recognise(&self, caller: &Caller) -> Result<Option<Principal>, RemoteError> {
        let basic = caller.credentials.as_ref().and_then(Credentials::as_basic);
        if let (Some(users), Some((name, password))) = (&self.users, basic)
            && let Some(principal) = users.verify(name, password).await?
        {
            return Ok(Some(principal));
        }
        for authenticator in &self.authenticators {
            if let Some(principal) = authenticator.get().await?.authenticate(caller).await? {
                return Ok(Some(principal));
            }
        }
        Ok(None)
    }

    /// Lets through a principal with any of `roles`, and anybody if there are none.
    pub fn authorise<Role: AsRef<str>>(
        principal: Option<&Principal>,
        roles: &[Role],
    ) -> Result<(), RemoteError> {
        let has_one =
            |principal: &Principal| roles.iter().any(|role| principal.has_role(role.as_ref()));
        if roles.is_empty() || principal.is_some_and(has_one) {
            return Ok(());
        }
        let needed = match roles {
            [only] => format!("the role `{}`", only.as_ref()),
            _ => format!("one of the roles {}", quoted_list(roles)),
        };
        Err(match principal {
            Some(principal) => RemoteError::new(
                ErrorKind::PermissionDenied,
                format!("`{}` does not have {needed}", principal.name()),
            ),
            None => RemoteError::new(
                ErrorKind::Unauthenticated,
                format!("this needs {needed}, and the caller is anonymous"),
            ),
        })
    }
}
