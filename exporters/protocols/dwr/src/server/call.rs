//! Runs the calls of one batch.

use wirebean_http::cookies::random_id;
use wirebean_remote::{Caller, ErrorKind, Method, Parameter, RemoteError, Value, shape_of};
use wirebean_shape::Shape;

use super::Server;
use super::exception::{of_error, of_failure};
use crate::batch::{Batch, Call};
use crate::files::with_files;
use crate::value::{Budget, Error, Js, Shaping};
use crate::{FileTransfer, ScriptSession};

/// A result, or else an exception.
pub(super) type Outcome = Result<Js, Js>;

pub(super) struct Calling<'a> {
    pub(super) server: &'a Server,
    pub(super) batch: &'a Batch<'a>,
    pub(super) caller: Caller,
    /// The name of the principal.
    pub(super) owner: Option<&'a str>,
    pub(super) session: &'a ScriptSession,
    pub(super) files: Vec<FileTransfer>,
    pub(super) budget: Budget,
}

impl Calling<'_> {
    pub(super) async fn run(&mut self, call: &Call<'_>) -> Outcome {
        let outcome = match call.service {
            "__System" => self.system(call.method).map(Ok),
            _ => self.dispatch(call).await,
        };
        outcome.unwrap_or_else(|failure| Err(of_failure(&failure)))
    }

    /// What engines call by themselves.
    fn system(&self, method: &str) -> Result<Js, RemoteError> {
        match method {
            "generateId" => return random_id().map(Js::Text),
            "pageUnloaded" => self.server.hub.sessions.end(self.session),
            "pageLoaded" | "checkHeartbeat" => {}
            _ => {
                return Err(RemoteError::new(
                    ErrorKind::NotFound,
                    "`__System` has no such method",
                ));
            }
        }
        Ok(Js::Null)
    }

    async fn dispatch(&mut self, call: &Call<'_>) -> Result<Outcome, RemoteError> {
        let (dispatcher, limits) = (&self.server.dispatcher, self.server.dispatcher.limits());
        let given = call.arguments.iter().map(|written| {
            self.batch
                .resolve(written, limits.nesting(), &mut self.budget)
        });
        let given = Vec::from_iter(given);
        let export = dispatcher
            .exports()
            .find(|export| export.name() == call.service);
        let methods = export
            .map_or(&[][..], |export| export.service().methods())
            .iter();
        let overloads = methods.filter(|method| method.foreign_name() == call.method);
        let best = overloads
            .rev()
            .max_by_key(|method| likeness(method, &given));
        let target = dispatcher.find(
            call.service,
            best.map_or(call.method, |method| method.name()),
        );
        let (method, caller) = (target.method(), self.caller.clone());
        let answer = dispatcher
            .call(target, caller, |method| self.read_arguments(method, given))
            .await?;
        let method = method
            .ok_or_else(|| RemoteError::new(ErrorKind::Internal, "no method gave this answer"))?;
        Ok(match answer {
            Ok(output) => Ok(self.for_page(&output, &shape_of(method.output()))?),
            Err(error) => {
                let shape = shape_of(method.error());
                Err(of_error(&error, &shape, self.for_page(&error, &shape).ok()))
            }
        })
    }

    fn read_arguments(
        &mut self,
        method: &'static Method,
        given: Vec<Result<Js, Error>>,
    ) -> Result<Vec<Value>, RemoteError> {
        let (name, wanted) = (method.foreign_name(), method.parameters().len());
        if given.len() > wanted {
            let message = format!(
                "`{name}` takes {wanted} arguments, and was given {}",
                given.len()
            );
            return Err(RemoteError::new(ErrorKind::InvalidArgument, message));
        }
        let found = method
            .parameters()
            .iter()
            .zip(given)
            .map(|(parameter, value)| self.read_argument(parameter, value).map(Some));
        method.arguments(found.collect::<Result<Vec<_>, _>>()?)
    }

    fn read_argument(
        &mut self,
        parameter: &'static Parameter,
        value: Result<Js, Error>,
    ) -> Result<Value, RemoteError> {
        let (of, limits) = (parameter.value_type(), self.server.dispatcher.limits());
        let shaped = value.and_then(|mut value| {
            Shaping::incoming(&self.files, &mut self.budget)
                .apply(&mut value, &shape_of(of))
                .map(|()| value)
        });
        let value = shaped.map_err(|error| {
            error.failure(
                ErrorKind::InvalidArgument,
                &format!("the argument `{}`", parameter.name()),
                limits,
            )
        })?;
        let read;
        (read, self.files) = with_files(std::mem::take(&mut self.files), || of.deserialize(value));
        read.map_err(|error| error.to_argument_failure(parameter, limits))
    }

    /// With each file in it turned into a download.
    fn for_page(&self, value: &Value, shape: &Shape) -> Result<Js, RemoteError> {
        let limits = self.server.dispatcher.limits();
        let (written, files) = with_files(Vec::new(), || Js::of(value, limits.nesting()));
        let shaped = written
            .and_then(|mut value| Shaping::outgoing().apply(&mut value, shape).map(|()| value));
        let mut value =
            shaped.map_err(|error| error.failure(ErrorKind::Internal, "the answer", limits))?;
        value.each_leaf(&mut |leaf| {
            let file = match leaf {
                Js::File(position) if let Some(file) = files.get(*position) => file.clone(),
                Js::Bytes(bytes) => FileTransfer::new("", "", std::mem::take(bytes)),
                _ => return Ok(()),
            };
            *leaf = Js::Download(self.server.hub.downloads.offer(
                file,
                self.owner,
                self.server.settings(),
            )?);
            Ok::<_, RemoteError>(())
        })?;
        Ok(value)
    }
}

/// Picks among overloads: by the count of the arguments, and then by their kinds.
fn likeness(method: &Method, given: &[Result<Js, Error>]) -> (bool, bool, usize) {
    fn is_like(shape: &Shape, value: &Js) -> bool {
        match (shape, value) {
            (Shape::Optional(inner), _) => *value == Js::Null || is_like(inner, value),
            (Shape::Number(number), Js::Float(_)) => number.is_float(),
            (Shape::Number(_), Js::Integer(_))
            | (Shape::Bool, Js::Bool(_))
            | (Shape::Text, Js::Text(_))
            | (Shape::Time(_), Js::Date(_)) => true,
            (Shape::List(_) | Shape::Set(_) | Shape::Tuple(_), Js::Array(_))
            | (Shape::Named(..) | Shape::Map(..), Js::Object(_)) => true,
            _ => false,
        }
    }
    let parameters = method.parameters();
    let alike = parameters.iter().zip(given).filter(|(parameter, value)| {
        value
            .as_ref()
            .is_ok_and(|value| is_like(&shape_of(parameter.value_type()), value))
    });
    (
        parameters.len() == given.len(),
        parameters.len() >= given.len(),
        alike.count(),
    )
}
