//! A set of pages, and a call to them.

use std::sync::Arc;

use serde::Serialize;
use wirebean_container::wording::excerpt;
use wirebean_remote::{ErrorKind, Limits, RemoteError};
use wirebean_shape::{Shape, Shaped};

use super::{Push, ScriptSession};
use crate::files::with_files;
use crate::settings::past_limit;
use crate::value::{Error, Js, Shaping, Syntax, is_identifier};

/// What can be sent to a page: a `#[data]` type, a number, a text, a `serde_json::Value`, or a list,
/// map or tuple of such. It arrives as a result does, so a point in time as a `Date`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be sent to a page",
    note = "put `#[data]` on it, or turn it into a `serde_json::Value`"
)]
pub trait PageData: Serialize + Shaped {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + Shaped + ?Sized> PageData for T {}

/// Some of the pages that were open when it was asked for.
///
/// A call returns at once. Each page gets its calls once and in order: right away if it listens
/// actively, and else with the reply to its next call. An error means that nothing was sent.
#[derive(Debug, Clone, Default)]
pub struct Audience(Vec<ScriptSession>);

impl Audience {
    /// Calls the function with this name, such as `board.update`, in each page.
    ///
    /// The arguments are a tuple: `()`, `(quote,)` or `("ACME", 12.5)`. Anything else is one argument.
    pub fn call<Arguments: PageData>(
        &self,
        function: &str,
        arguments: Arguments,
    ) -> Result<(), RemoteError> {
        if !function.split('.').all(is_identifier) {
            let message = format!(
                "`{}` is not the name of a function; write it as `update` or `board.update`",
                excerpt(function)
            );
            return Err(RemoteError::new(ErrorKind::InvalidArgument, message));
        }
        let arguments = as_array(&arguments).map_err(|error| {
            RemoteError::new(
                ErrorKind::InvalidArgument,
                format!("the arguments for `{function}` cannot be sent: {error}"),
            )
        })?;
        let push = Arc::new(Push {
            function: function.to_owned(),
            json: arguments.render(Syntax::Json),
            script: arguments.render(Syntax::Script("")),
        });
        if let Some(limit) = self.0.first().map(|session| session.0.settings.queue_size)
            && push.json.len() as u64 > limit.as_u64()
        {
            return Err(past_limit(
                ErrorKind::TooLarge,
                "the call to the page is larger than",
                limit,
                "queue_size",
            ));
        }
        self.0.iter().for_each(|session| session.add(push.clone()));
        Ok(())
    }

    /// Those of them that `keep` says so of.
    #[must_use]
    pub fn filter(mut self, keep: impl FnMut(&ScriptSession) -> bool) -> Self {
        self.0.retain(keep);
        self
    }

    /// The pages, in no order.
    pub fn sessions(&self) -> &[ScriptSession] {
        &self.0
    }
}

impl FromIterator<ScriptSession> for Audience {
    fn from_iter<Sessions: IntoIterator<Item = ScriptSession>>(sessions: Sessions) -> Self {
        Self(sessions.into_iter().collect())
    }
}

fn as_array<Arguments: PageData>(arguments: &Arguments) -> Result<Js, Error> {
    let (value, files) = with_files(Vec::new(), || {
        Js::of(arguments, Limits::default().nesting())
    });
    if !files.is_empty() {
        return Err(Error::Invalid(
            "a file can be downloaded only once, so return it from a method".to_owned(),
        ));
    }
    let (mut value, shape) = (value?, Arguments::shape());
    Shaping::outgoing().apply(&mut value, &shape)?;
    Ok(match shape {
        Shape::Unit => Js::Array(Vec::new()),
        Shape::Tuple(_) => value,
        _ => Js::Array(vec![value]),
    })
}
