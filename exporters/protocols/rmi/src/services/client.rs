//! Calls a service that is bound in a registry.

use std::sync::Arc;

use async_trait::async_trait;
use percent_encoding::percent_decode_str;
use wirebean_java::{Tree, View};
use wirebean_java_rpc as java;
use wirebean_remote::{Answer, Call, Endpoint, Limits, RemoteError, Transport};

use super::{INVOKE, SPRING_HANDLER, operation_of};
use crate::jrmp::{Cached, Client, Failure, Remote, Returns, exceptions};
use crate::spring;

/// What Spring bound before it used dynamic proxies.
const SPRING_STUB: &str = "org.springframework.remoting.rmi.RmiInvocationWrapper_Stub";

pub(super) struct RmiTransport {
    client: Client,
    name: String,
    cached: Cached<Remote>,
}

impl RmiTransport {
    pub(super) fn new(endpoint: Endpoint) -> Result<Self, String> {
        let name = percent_decode_str(&endpoint.path()[1..])
            .decode_utf8_lossy()
            .into_owned();
        if name.is_empty() {
            return Err(format!(
                "{endpoint} names nothing in the registry; end it with `/{{service}}`, or with the name that is bound"
            ));
        }
        Ok(Self {
            client: Client::new(endpoint)?,
            name,
            cached: Cached::default(),
        })
    }

    async fn remote(
        &self,
        stale: Option<&Arc<Remote>>,
    ) -> Result<(Arc<Remote>, bool), RemoteError> {
        self.cached
            .get(stale, || self.client.lookup(&self.name))
            .await
    }

    async fn attempt(&self, remote: &Remote, call: &Call) -> Result<Answer, Failure> {
        let limits = self.client.endpoint().limits();
        let is_spring = remote.is_a(SPRING_HANDLER) || remote.is_a(SPRING_STUB);
        let written = match is_spring {
            true => write_invocation(remote, call, limits),
            false => write_plain(remote, call, limits),
        };
        let (bytes, returns) = written.map_err(Failure::Other)?;
        let answer = match self.client.call(remote, &bytes, returns).await?.outcome() {
            Ok(value) => java::read_output(call.method(), value, limits).map(Ok),
            Err(exception) => catch(call, exception, is_spring, limits),
        };
        answer.map_err(Failure::Other)
    }
}

fn write_invocation(
    remote: &Remote,
    call: &Call,
    limits: &Limits,
) -> Result<(Vec<u8>, Returns), RemoteError> {
    let mut writer = remote.begin(INVOKE);
    spring::write_invocation(&mut writer, call, &spring::context_attributes(call), limits)?;
    Ok((writer.finish(), Returns::Object))
}

fn write_plain(
    remote: &Remote,
    call: &Call,
    limits: &Limits,
) -> Result<(Vec<u8>, Returns), RemoteError> {
    let (signature, mut tree) = (java::signature(call.method()), Tree::default());
    let arguments = java::write_arguments(call, &mut tree, limits)?;
    let mut writer = remote.begin(operation_of(signature));
    for (declared, argument) in signature.parameter_types().zip(arguments) {
        let written = writer.value(declared, argument, &tree);
        written.map_err(|error| java::unreadable_call(error, limits))?;
    }
    Ok((writer.finish(), signature.return_type().into()))
}

fn catch(
    call: &Call,
    exception: View<'_>,
    is_spring: bool,
    limits: &Limits,
) -> Result<Answer, RemoteError> {
    if let Some(failure) = exceptions::failure_in(exception, limits) {
        return Err(failure);
    }
    let thrown = exceptions::unwrapped(exception);
    match is_spring {
        true => spring::catch(call.method(), thrown, limits),
        false => java::catch(
            call.method(),
            thrown,
            exceptions::cargo(thrown),
            None,
            limits,
        ),
    }
}

#[async_trait]
impl Transport for RmiTransport {
    async fn connect(&self) -> Result<(), RemoteError> {
        self.client.disconnect();
        self.cached.clear().await;
        self.remote(None).await.map(drop)
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let mut stale = None;
        loop {
            let (remote, is_fresh) = self.remote(stale.as_ref()).await?;
            match self.attempt(&remote, call).await {
                Err(Failure::Unsent(_)) if !is_fresh && stale.is_none() => stale = Some(remote),
                outcome => return Ok(outcome?),
            }
        }
    }

    async fn close(&self) {
        self.client.close();
        self.cached.clear().await;
    }
}
