//! One `RMIConnection` of a JVM.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::Value;
use wirebean_java_io::Writer;
use wirebean_management::ObjectName;
use wirebean_management::connector::{OpenType, Role, Signature};
use wirebean_remote::{Credentials, ErrorKind, RemoteError};
use wirebean_rmi::jrmp::{Client, Failure, Remote, Returned, Returns};

use super::arguments::write_argument;
use super::failure::failure_of;
use super::info::Info;
use crate::methods::{Method, NEW_CLIENT};
use crate::values::{OBJECTS, Reading, begin_attribute, marshal, write_name};

/// It is for one bean.
pub(super) struct Connection {
    client: Client,
    remote: Arc<Remote>,
    info: Mutex<Option<Arc<Info>>>,
}

impl Connection {
    pub(super) async fn open(
        client: &Client,
        credentials: Option<&Credentials>,
    ) -> Result<Self, RemoteError> {
        let endpoint = client.endpoint();
        let server = client.lookup(&endpoint.path()[1..]).await?;
        let mut call = server.begin(NEW_CLIENT);
        match credentials.and_then(Credentials::as_basic) {
            Some((username, password)) => call.texts(&[username, password]),
            None => call.optional_text(credentials.and_then(Credentials::as_bearer)),
        }
        let returned = client.call(&server, &call.finish(), Returns::Object).await;
        let returned = returned
            .map_err(|failure| endpoint.unreachable(RemoteError::from(failure).message()))?;
        if let Err(thrown) = returned.outcome() {
            return Err(failure_of(
                thrown,
                ErrorKind::Unauthenticated,
                endpoint.limits(),
            ));
        }
        let remote = Arc::new(client.adopt(&returned).await?);
        Ok(Self {
            client: client.clone(),
            remote,
            info: Mutex::default(),
        })
    }

    fn begin(&self, method: Method, bean: &ObjectName) -> Writer {
        let mut call = self.remote.begin(method.operation());
        write_name(&mut call, &bean.to_string());
        call
    }

    async fn send(&self, mut call: Writer, returns: Returns) -> Result<Returned, Failure> {
        // The subject in whose name it is to run.
        call.null();
        let returned = self
            .client
            .call(&self.remote, &call.finish(), returns)
            .await?;
        match returned.outcome() {
            Ok(_) => Ok(returned),
            Err(thrown) => {
                // The bean may have been replaced by another.
                *self.info.lock() = None;
                Err(Failure::Other(failure_of(
                    thrown,
                    ErrorKind::PermissionDenied,
                    self.client.endpoint().limits(),
                )))
            }
        }
    }

    pub(super) async fn describe(&self, bean: &ObjectName) -> Result<Arc<Info>, Failure> {
        if let Some(info) = self.info.lock().clone() {
            return Ok(info);
        }
        let returned = match self
            .send(self.begin(Method::Info, bean), Returns::Object)
            .await
        {
            // The call that this is on the way to has not been sent.
            Err(Failure::Other(lost)) if lost.kind() == ErrorKind::ConnectionLost => {
                return Err(Failure::Unsent(
                    self.client.endpoint().unreachable(lost.message()),
                ));
            }
            returned => returned?,
        };
        let info = Info::read(
            returned.outcome().unwrap_or_else(|thrown| thrown),
            self.client.endpoint().limits(),
        );
        Ok(self
            .info
            .lock()
            .insert(Arc::new(info.map_err(Failure::Other)?))
            .clone())
    }

    /// The classes of the parameters of `member`, as the bean declares them.
    async fn classes(&self, bean: &ObjectName, member: &Signature) -> Result<Vec<String>, Failure> {
        self.describe(bean)
            .await?
            .classes(member)
            .map_err(|difference| {
                *self.info.lock() = None;
                Failure::Other(RemoteError::new(
                    ErrorKind::NotFound,
                    format!("in `{bean}`, {difference}"),
                ))
            })
    }

    pub(super) async fn call(
        &self,
        bean: &ObjectName,
        member: &Signature,
        arguments: &[Value],
    ) -> Result<Value, Failure> {
        let (own_types, result) = OpenType::of_method(member);
        let classes = match member.role {
            Role::Getter => Vec::new(),
            Role::Setter | Role::Operation => self.classes(bean, member).await?,
        };
        let write_arguments = |out: &mut Writer| {
            let mut typed = classes.iter().zip(&own_types).zip(arguments);
            typed.try_for_each(|((class, own), value)| write_argument(out, class, own, value))
        };
        let unfit = |reason| {
            Failure::Other(RemoteError::new(
                ErrorKind::InvalidArgument,
                format!("`{}` of `{bean}`: {reason}", member.name),
            ))
        };
        let (call, returns) = self
            .encode(bean, member, &classes, write_arguments)
            .map_err(unfit)?;
        let returned = self.send(call, returns).await?;
        match returned.outcome() {
            Ok(value) if result != OpenType::Void => {
                let read = Reading::new(self.client.endpoint().limits()).value(value, &result);
                read.map_err(Failure::Other)
            }
            _ => Ok(Value::Null),
        }
    }

    fn encode(
        &self,
        bean: &ObjectName,
        member: &Signature,
        classes: &[String],
        write_arguments: impl FnOnce(&mut Writer) -> Result<(), String>,
    ) -> Result<(Writer, Returns), String> {
        let (method, returns) = match member.role {
            Role::Getter => (Method::Get, Returns::Object),
            Role::Setter => (Method::Set, Returns::Nothing),
            Role::Operation => (Method::Invoke, Returns::Object),
        };
        let mut call = self.begin(method, bean);
        match member.role {
            Role::Getter => call.text(member.name),
            Role::Setter => marshal(&mut call, |out| {
                begin_attribute(out, member.name);
                write_arguments(out)
            })?,
            Role::Operation => {
                call.text(member.name);
                marshal(&mut call, |out| {
                    out.array(OBJECTS, classes.len());
                    write_arguments(out)
                })?;
                call.texts(classes);
            }
        }
        Ok((call, returns))
    }
}

/// Without this, the other side would keep the connection until it idles out.
impl Drop for Connection {
    fn drop(&mut self) {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return;
        };
        let (client, remote) = (self.client.clone(), self.remote.clone());
        runtime.spawn(async move {
            let call = remote.begin(Method::Close.operation()).finish();
            let closing = async { Ok(client.call(&remote, &call, Returns::Nothing).await?) };
            let _ = client.within_connect_time(closing).await;
        });
    }
}
