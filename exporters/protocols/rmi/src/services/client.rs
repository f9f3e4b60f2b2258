//! The transport that calls a service which is bound in an RMI registry.

use std::sync::Arc;

use async_trait::async_trait;
use percent_encoding::percent_decode_str;
use wirebean_java::{Tree, View};
use wirebean_java_rpc as java;
use wirebean_remote::{Answer, Call, Endpoint, Limits, RemoteError, Transport};

use super::{INVOKE, SPRING_HANDLER, operation_of};
use crate::jrmp::{Cached, CallError, Client, RemoteObject, ReturnKind, exceptions};
use crate::spring;

/// The generated stub that older versions of Spring bind, in place of a dynamic proxy.
const SPRING_STUB: &str = "org.springframework.remoting.rmi.RmiInvocationWrapper_Stub";

pub(super) struct RmiTransport {
    client: Client,
    /// The name of the service in the registry.
    name: String,
    object: Cached<RemoteObject>,
}

impl RmiTransport {
    pub(super) fn new(endpoint: Endpoint) -> Result<Self, String> {
        let name = percent_decode_str(&endpoint.path()[1..])
            .decode_utf8_lossy()
            .into_owned();
        if name.is_empty() {
            return Err(format!(
                "{endpoint} names nothing in the registry; \
                 end it with `/{{service}}`, or with the name that is bound"
            ));
        }
        Ok(Self {
            client: Client::new(endpoint)?,
            name,
            object: Cached::default(),
        })
    }

    /// Returns the remote object, and whether it has just been looked up. See [`Cached::get`].
    async fn remote_object(
        &self,
        stale: Option<&Arc<RemoteObject>>,
    ) -> Result<(Arc<RemoteObject>, bool), RemoteError> {
        let look_up = || self.client.lookup(&self.name);
        self.object.get(stale, look_up).await
    }

    /// Sends `call` once, in the style that the stub of `object` implies.
    async fn call_once(&self, object: &RemoteObject, call: &Call) -> Result<Answer, CallError> {
        let limits = self.client.endpoint().limits();
        let is_spring = object.implements(SPRING_HANDLER) || object.implements(SPRING_STUB);
        let encoded = if is_spring {
            encode_spring_call(object, call, limits)
        } else {
            encode_plain_call(object, call, limits)
        };
        let (bytes, returns) = encoded.map_err(CallError::Other)?;

        let reply = self.client.call(object, &bytes, returns).await?;
        let answer = match reply.outcome() {
            Ok(value) => java::read_output(call.method(), value, limits).map(Ok),
            Err(exception) => read_exception(call, exception, is_spring, limits),
        };
        answer.map_err(CallError::Other)
    }
}

fn encode_spring_call(
    object: &RemoteObject,
    call: &Call,
    limits: &Limits,
) -> Result<(Vec<u8>, ReturnKind), RemoteError> {
    let mut writer = object.begin_call(INVOKE);
    spring::write_invocation(&mut writer, call, &spring::context_attributes(call), limits)?;
    Ok((writer.finish(), ReturnKind::Object))
}

fn encode_plain_call(
    object: &RemoteObject,
    call: &Call,
    limits: &Limits,
) -> Result<(Vec<u8>, ReturnKind), RemoteError> {
    let signature = java::signature(call.method());
    let mut tree = Tree::default();
    let arguments = java::write_arguments(call, &mut tree, limits)?;

    let mut writer = object.begin_call(operation_of(signature));
    for (declared, argument) in signature.parameter_types().zip(arguments) {
        writer
            .value(declared, argument, &tree)
            .map_err(|error| java::invalid_call(error, limits))?;
    }
    Ok((writer.finish(), signature.return_type().into()))
}

/// Converts the exception in a reply to the outcome of `call`.
fn read_exception(
    call: &Call,
    exception: View<'_>,
    is_spring: bool,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    if let Some(failure) = exceptions::to_call_failure(exception, limits) {
        return Err(failure);
    }

    let thrown = exceptions::strip_server_wrapper(exception);
    if is_spring {
        spring::read_exception(call.method(), thrown, limits)
    } else {
        let error_json = exceptions::error_json(thrown);
        java::catch(call.method(), thrown, error_json, None, limits)
    }
}

#[async_trait]
impl Transport for RmiTransport {
    async fn connect(&self) -> Result<(), RemoteError> {
        self.client.close_idle_connections();
        self.object.clear().await;
        self.remote_object(None).await?;
        Ok(())
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let mut stale = None;
        loop {
            let (object, is_fresh) = self.remote_object(stale.as_ref()).await?;
            // A cached stub may be stale, so look the object up again and retry, but only once.
            let may_retry = !is_fresh && stale.is_none();
            match self.call_once(&object, call).await {
                Err(CallError::NotDelivered(_)) if may_retry => stale = Some(object),
                outcome => return Ok(outcome?),
            }
        }
    }

    async fn close(&self) {
        self.client.close();
        self.object.clear().await;
    }
}
