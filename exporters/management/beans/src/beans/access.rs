//! Reads, writes and invokes, so that a bean which fails, panics or hangs spoils only that call.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::FutureExt;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use wirebean_container::wording::{excerpt, panic_text, suggest};

use super::server::Bean;
use super::{Arguments, Call};
use crate::{
    AttributeInfo, BeanError, BeanErrorKind, BeanServer, Notification, ObjectName, OperationInfo,
};

/// A synchronous method that hangs keeps its thread for good, so it gets only so many.
const MOST_BLOCKING_CALLS: usize = 16;

/// One call of one method.
struct Access<'a> {
    bean: &'a Arc<Bean>,
    /// Among the attributes and then the operations.
    position: usize,
    member: &'a str,
    call: Call,
    arguments: Vec<Value>,
}

impl BeanServer {
    /// Reads an attribute: `server.get::<u64>("shop:type=Cache", "Hits")`.
    pub async fn get<T: DeserializeOwned>(
        &self,
        name: &str,
        attribute: &str,
    ) -> Result<T, BeanError> {
        typed(
            self.read(&self.bean(&ObjectName::exact(name)?)?, attribute)
                .await?,
        )
    }

    /// Writes an attribute, and emits the notification of that.
    pub async fn set(
        &self,
        name: &str,
        attribute: &str,
        value: impl Serialize,
    ) -> Result<(), BeanError> {
        let value = untyped(value)?;
        self.write(&self.bean(&ObjectName::exact(name)?)?, attribute, value)
            .await
            .map(drop)
    }

    /// Invokes an operation. The arguments are a tuple: `()`, `(60,)` or `("a", 2)`.
    pub async fn invoke<T: DeserializeOwned>(
        &self,
        name: &str,
        operation: &str,
        arguments: impl Serialize,
    ) -> Result<T, BeanError> {
        let arguments = match untyped(arguments)? {
            Value::Array(arguments) => arguments,
            Value::Null => Vec::new(),
            only => vec![only],
        };
        typed(
            self.execute(&self.bean(&ObjectName::exact(name)?)?, operation, arguments)
                .await?,
        )
    }

    pub(crate) async fn read(&self, bean: &Arc<Bean>, attribute: &str) -> Result<Value, BeanError> {
        let (position, info) = bean.attribute(attribute)?;
        let call = info
            .getter
            .ok_or_else(|| bean.refuses(attribute, "can only be written"))?;
        let access = Access {
            bean,
            position,
            member: attribute,
            call,
            arguments: Vec::new(),
        };
        self.within(self.settings.read_timeout, "read_timeout", access)
            .await
    }

    /// Gives the value that the attribute had before, or null if that cannot be read.
    pub(crate) async fn write(
        &self,
        bean: &Arc<Bean>,
        attribute: &str,
        value: Value,
    ) -> Result<Value, BeanError> {
        let (position, info) = bean.attribute(attribute)?;
        let call = info
            .setter
            .ok_or_else(|| bean.refuses(attribute, "is read-only"))?;
        let old = self.read(bean, attribute).await.unwrap_or_default();
        let access = Access {
            bean,
            position,
            member: attribute,
            call,
            arguments: vec![value],
        };
        self.within(self.settings.operation_timeout, "operation_timeout", access)
            .await?;
        // Read back, so that listeners get it typed; and so that what cannot be read stays unsaid.
        let new = self.read(bean, attribute).await.unwrap_or_default();
        let change = json!({ "attributeName": attribute, "oldValue": old, "newValue": new });
        let notification = Notification::new(
            Notification::ATTRIBUTE_CHANGED,
            format!("{attribute} was written"),
        );
        self.listeners
            .tell(&bean.name, notification.with_data(change));
        Ok(old)
    }

    pub(crate) async fn execute(
        &self,
        bean: &Arc<Bean>,
        operation: &str,
        arguments: Vec<Value>,
    ) -> Result<Value, BeanError> {
        let (position, info) = bean.operation(operation)?;
        let wanted: Vec<&str> = info.parameters().collect();
        if arguments.len() != wanted.len() {
            let message = format!(
                "`{operation}({})` was given {} arguments",
                wanted.join(", "),
                arguments.len()
            );
            return Err(BeanError::new(BeanErrorKind::InvalidValue, message));
        }
        let access = Access {
            bean,
            position,
            member: operation,
            call: info.call,
            arguments,
        };
        self.within(self.settings.operation_timeout, "operation_timeout", access)
            .await
    }

    async fn within(
        &self,
        limit: Duration,
        key: &str,
        access: Access<'_>,
    ) -> Result<Value, BeanError> {
        let (name, member) = (&access.bean.name, access.member);
        let running = AssertUnwindSafe(self.application.request_scope(access.run())).catch_unwind();
        let config = self.config();
        match tokio::time::timeout(limit, running).await {
            Ok(Ok(outcome)) => outcome
                .map_err(|error| BeanError::new(error.kind(), config.mask(&error.to_string()))),
            Ok(Err(panic)) => {
                tracing::error!(
                    "`{member}` of `{name}` panicked: {}",
                    config.mask(panic_text(panic.as_ref()))
                );
                Err(BeanError::new(
                    BeanErrorKind::Panicked,
                    format!("`{member}` of `{name}` panicked; the log has the details"),
                ))
            }
            Err(_) => {
                let limit = humantime::format_duration(limit);
                let message = format!(
                    "`{member}` of `{name}` did not return within {limit} (`management.{key}`)"
                );
                Err(BeanError::new(BeanErrorKind::TimedOut, message))
            }
        }
    }
}

impl Access<'_> {
    async fn run(self) -> Result<Value, BeanError> {
        let instance = self.bean.source.obtain().await;
        let instance =
            instance.map_err(|error| BeanError::new(BeanErrorKind::Failed, error.to_string()))?;
        let arguments = Arguments(self.arguments.into_iter());
        let call = match self.call {
            Call::Async(call) => return call(instance, arguments).await,
            Call::Sync(call) => call,
        };
        let Some(thread) = BlockingCall::begin(self.bean, self.position) else {
            let message = format!(
                "{MOST_BLOCKING_CALLS} earlier calls of `{}` have not returned",
                self.member
            );
            return Err(BeanError::new(BeanErrorKind::TimedOut, message));
        };
        let finished = tokio::task::spawn_blocking(move || {
            let _thread = thread;
            call(instance, arguments)
        });
        finished
            .await
            .unwrap_or_else(|error| match error.try_into_panic() {
                Ok(panic) => std::panic::resume_unwind(panic),
                Err(cancelled) => Err(BeanError::new(BeanErrorKind::Failed, cancelled.to_string())),
            })
    }
}

/// Counts itself among the calls of one member. The count guards no other data.
pub(super) struct BlockingCall(Arc<Bean>, usize);

impl BlockingCall {
    pub(super) fn begin(bean: &Arc<Bean>, position: usize) -> Option<Self> {
        let earlier = bean.blocking_calls[position].fetch_add(1, Relaxed);
        Some(Self(bean.clone(), position)).filter(|_| earlier < MOST_BLOCKING_CALLS)
    }
}

impl Drop for BlockingCall {
    fn drop(&mut self) {
        self.0.blocking_calls[self.1].fetch_sub(1, Relaxed);
    }
}

impl Bean {
    pub(crate) fn attribute(
        &self,
        name: &str,
    ) -> Result<(usize, &'static AttributeInfo), BeanError> {
        let all = &self.info.attributes;
        all.iter()
            .enumerate()
            .find(|(_, attribute)| attribute.name == name)
            .ok_or_else(|| {
                let hint = suggest(name, &Vec::from_iter(all.iter().map(AttributeInfo::name)));
                BeanError::new(
                    BeanErrorKind::NoSuchAttribute,
                    format!(
                        "`{}` has no attribute `{}`; {hint}",
                        self.name,
                        excerpt(name)
                    ),
                )
            })
    }

    pub(crate) fn operation(
        &self,
        name: &str,
    ) -> Result<(usize, &'static OperationInfo), BeanError> {
        let all = &self.info.operations;
        (self.info.attributes.len()..)
            .zip(all)
            .find(|(_, operation)| operation.name() == name)
            .ok_or_else(|| {
                let hint = suggest(name, &Vec::from_iter(all.iter().map(OperationInfo::name)));
                BeanError::new(
                    BeanErrorKind::NoSuchOperation,
                    format!(
                        "`{}` has no operation `{}`; {hint}",
                        self.name,
                        excerpt(name)
                    ),
                )
            })
    }

    pub(crate) fn readable(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.info
            .attributes
            .iter()
            .filter(|attribute| attribute.is_readable())
            .map(AttributeInfo::name)
    }

    fn refuses(&self, attribute: &str, reason: &str) -> BeanError {
        BeanError::new(
            BeanErrorKind::NoSuchAttribute,
            format!("the attribute `{attribute}` of `{}` {reason}", self.name),
        )
    }
}

fn typed<T: DeserializeOwned>(value: Value) -> Result<T, BeanError> {
    T::deserialize(value).map_err(|error| {
        BeanError::new(
            BeanErrorKind::InvalidValue,
            format!("the value is of another type: {error}"),
        )
    })
}

fn untyped(value: impl Serialize) -> Result<Value, BeanError> {
    serde_json::to_value(value)
        .map_err(|error| BeanError::new(BeanErrorKind::InvalidValue, error.to_string()))
}
