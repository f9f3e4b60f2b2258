//! The client's side of one `RMIConnection`, which is a logged-in session with a JMX server.

use std::sync::Arc;

use parking_lot::Mutex;
use serde_json::Value;
use wirebean_java_io::Writer;
use wirebean_management::ObjectName;
use wirebean_management::connector::{OpenType, Role, Signature};
use wirebean_remote::{Credentials, ErrorKind, Limits, RemoteError};
use wirebean_rmi::jrmp::{CallError, Client, RemoteObject, Reply, ReturnKind};

use super::arguments::write_argument;
use super::failure::to_remote_error;
use super::info::MBeanInfo;
use crate::methods::{Method, NEW_CLIENT};
use crate::values::{OBJECT_ARRAY, ValueReader, begin_attribute, marshal, write_object_name};

/// A session with a JMX server. It belongs to one proxy, and so is only used for one bean.
pub(super) struct Connection {
    client: Client,
    object: Arc<RemoteObject>,
    /// The bean's description. It is fetched on demand, and discarded when it may be out of date.
    cached_info: Mutex<Option<Arc<MBeanInfo>>>,
}

impl Connection {
    /// Looks the connector up in the registry, and logs in with `RMIServer.newClient`.
    pub(super) async fn open(
        client: &Client,
        credentials: Option<&Credentials>,
    ) -> Result<Self, RemoteError> {
        let endpoint = client.endpoint();
        let server = client.lookup(&endpoint.path()[1..]).await?;

        let mut call = server.begin_call(NEW_CLIENT);
        match credentials.and_then(Credentials::as_basic) {
            Some((username, password)) => call.texts(&[username, password]),
            None => call.optional_text(credentials.and_then(Credentials::as_bearer)),
        }
        let reply = client
            .call(&server, &call.finish(), ReturnKind::Object)
            .await
            .map_err(|error| endpoint.unreachable(RemoteError::from(error).message()))?;
        if let Err(exception) = reply.outcome() {
            let limits = endpoint.limits();
            return Err(to_remote_error(
                exception,
                ErrorKind::Unauthenticated,
                limits,
            ));
        }

        let object = client.lease_object(&reply).await?;
        Ok(Self {
            client: client.clone(),
            object: Arc::new(object),
            cached_info: Mutex::default(),
        })
    }

    fn limits(&self) -> &Limits {
        self.client.endpoint().limits()
    }

    /// Begins a call to `method`, and writes the bean's name, which is the first argument.
    fn begin_call(&self, method: Method, bean: &ObjectName) -> Writer {
        let mut call = self.object.begin_call(method.operation());
        write_object_name(&mut call, &bean.to_string());
        call
    }

    /// Writes the last argument of `call`, and sends it. An exception is returned as an error.
    async fn send(&self, mut call: Writer, returns: ReturnKind) -> Result<Reply, CallError> {
        // The last argument is the `Subject` on whose behalf the call is to run. We have none.
        call.null();
        let reply = self
            .client
            .call(&self.object, &call.finish(), returns)
            .await?;

        if let Err(exception) = reply.outcome() {
            // The bean may have been replaced by another bean, with a different description.
            *self.cached_info.lock() = None;
            let error = to_remote_error(exception, ErrorKind::PermissionDenied, self.limits());
            return Err(CallError::Other(error));
        }
        Ok(reply)
    }

    /// Returns the description of `bean`, from the cache if possible.
    pub(super) async fn bean_info(&self, bean: &ObjectName) -> Result<Arc<MBeanInfo>, CallError> {
        if let Some(info) = self.cached_info.lock().clone() {
            return Ok(info);
        }

        let call = self.begin_call(Method::GetMBeanInfo, bean);
        let reply = match self.send(call, ReturnKind::Object).await {
            // The user's call, which needs this description, has not been sent and can be retried.
            Err(CallError::Other(lost)) if lost.kind() == ErrorKind::ConnectionLost => {
                let error = self.client.endpoint().unreachable(lost.message());
                return Err(CallError::NotDelivered(error));
            }
            outcome => outcome?,
        };

        // `send` has already turned an exception into an error, so the reply holds a value.
        let (Ok(value) | Err(value)) = reply.outcome();
        let info = Arc::new(MBeanInfo::read(value, self.limits()).map_err(CallError::Other)?);
        *self.cached_info.lock() = Some(info.clone());
        Ok(info)
    }

    /// Returns the classes that the bean declares for the parameters of `member`.
    async fn parameter_classes(
        &self,
        bean: &ObjectName,
        member: &Signature,
    ) -> Result<Vec<String>, CallError> {
        let info = self.bean_info(bean).await?;
        info.parameter_classes(member).map_err(|mismatch| {
            *self.cached_info.lock() = None;
            let message = format!("in `{bean}`, {mismatch}");
            CallError::Other(RemoteError::new(ErrorKind::NotFound, message))
        })
    }

    /// Reads an attribute, writes an attribute or invokes an operation, as `member` says.
    pub(super) async fn call(
        &self,
        bean: &ObjectName,
        member: &Signature,
        arguments: &[Value],
    ) -> Result<Value, CallError> {
        let (trait_types, result_type) = OpenType::of_method(member);
        let classes = match member.role {
            Role::Getter => Vec::new(),
            Role::Setter | Role::Operation => self.parameter_classes(bean, member).await?,
        };

        let write_arguments = |out: &mut Writer| {
            for ((class, trait_type), value) in classes.iter().zip(&trait_types).zip(arguments) {
                write_argument(out, class, trait_type, value)?;
            }
            Ok(())
        };
        let encoded = self.encode_call(bean, member, &classes, write_arguments);
        let (call, returns) = encoded.map_err(|reason| {
            let message = format!("`{}` of `{bean}`: {reason}", member.name);
            CallError::Other(RemoteError::new(ErrorKind::InvalidArgument, message))
        })?;

        let reply = self.send(call, returns).await?;
        match reply.outcome() {
            Ok(value) if result_type != OpenType::Void => {
                let mut reader = ValueReader::new(self.limits());
                reader.read(value, &result_type).map_err(CallError::Other)
            }
            _ => Ok(Value::Null),
        }
    }

    /// Encodes the call for `member`, except for the last argument, which `send` writes.
    fn encode_call(
        &self,
        bean: &ObjectName,
        member: &Signature,
        classes: &[String],
        write_arguments: impl FnOnce(&mut Writer) -> Result<(), String>,
    ) -> Result<(Writer, ReturnKind), String> {
        match member.role {
            Role::Getter => {
                let mut call = self.begin_call(Method::GetAttribute, bean);
                call.text(member.name);
                Ok((call, ReturnKind::Object))
            }
            Role::Setter => {
                let mut call = self.begin_call(Method::SetAttribute, bean);
                marshal(&mut call, |out| {
                    begin_attribute(out, member.name);
                    write_arguments(out)
                })?;
                Ok((call, ReturnKind::Void))
            }
            Role::Operation => {
                let mut call = self.begin_call(Method::Invoke, bean);
                call.text(member.name);
                marshal(&mut call, |out| {
                    out.array(OBJECT_ARRAY, classes.len());
                    write_arguments(out)
                })?;
                call.texts(classes);
                Ok((call, ReturnKind::Object))
            }
        }
    }
}

/// Closes the session in the background. The server would otherwise keep it until its idle timeout.
impl Drop for Connection {
    fn drop(&mut self) {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return;
        };
        let client = self.client.clone();
        let object = self.object.clone();
        runtime.spawn(async move {
            let call = object.begin_call(Method::Close.operation()).finish();
            let closing = async { Ok(client.call(&object, &call, ReturnKind::Void).await?) };
            let _ = client.with_connect_timeout(closing).await;
        });
    }
}
