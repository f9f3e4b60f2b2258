//! Calls a Jolokia agent: ours, or a JVM's.

use async_trait::async_trait;
use serde::Deserialize;
use serde_json::{Value, json};
use wirebean_container::BoxError;
use wirebean_http::HttpClient;
use wirebean_remote::{Credentials, Endpoint, ErrorKind, RemoteError};

use crate::ObjectName;
use crate::beans::{Role, Signature};
use crate::connector::Agent;
use crate::schema::Shape;

pub(super) struct Jolokia {
    http: HttpClient,
    credentials: Option<Credentials>,
}

#[derive(Deserialize)]
struct Response {
    status: u16,
    #[serde(default)]
    value: Value,
    #[serde(default)]
    error_type: String,
    #[serde(default)]
    error: String,
    wirebean_kind: Option<ErrorKind>,
}

pub(super) fn agent(
    endpoint: Endpoint,
    credentials: Option<Credentials>,
) -> Result<Box<dyn Agent>, BoxError> {
    let http = HttpClient::new(endpoint)?;
    Ok(Box::new(Jolokia { http, credentials }))
}

#[async_trait]
impl Agent for Jolokia {
    async fn greet(&self, _: &ObjectName, _: &[Signature]) -> Result<(), RemoteError> {
        self.send(&json!({ "type": "version" })).await.map(drop)
    }

    async fn call(
        &self,
        bean: &ObjectName,
        member: &Signature,
        mut arguments: Vec<Value>,
    ) -> Result<Value, RemoteError> {
        let mut request = match member.role {
            Role::Getter => json!({ "type": "read", "mbean": bean, "attribute": member.name }),
            Role::Setter => {
                json!({ "type": "write", "mbean": bean, "attribute": member.name, "value": arguments.pop() })
            }
            Role::Operation => {
                json!({ "type": "exec", "mbean": bean, "operation": member.name, "arguments": arguments })
            }
        };
        match self.send(&request).await {
            // Only an overloaded operation gets a signature, so that elsewhere an `i32` fits a `long`.
            Err(refusal)
                if refusal.kind() == ErrorKind::InvalidArgument
                    && is_about_overloads(&refusal, member.name) =>
            {
                let types: Vec<String> = member
                    .parameters
                    .iter()
                    .map(|(_, schema)| Shape::of(*schema).java_type())
                    .collect();
                request["operation"] = format!("{}({})", member.name, types.join(",")).into();
                self.send(&request).await
            }
            Err(lost)
                if lost.kind() == ErrorKind::ConnectionLost && member.role == Role::Getter =>
            {
                self.send(&request).await
            }
            outcome => outcome,
        }
    }
}

impl Jolokia {
    async fn send(&self, request: &Value) -> Result<Value, RemoteError> {
        let body = request.to_string().into_bytes();
        let response = self
            .http
            .post()
            .credentials(self.credentials.as_ref())
            .body("application/json", body)
            .send()
            .await?;
        let read: Response =
            serde_json::from_slice(response.body()).map_err(|_| response.to_failure())?;
        let message = read
            .error
            .strip_prefix(&read.error_type)
            .unwrap_or(&read.error)
            .trim_start_matches([' ', ':']);
        if let Some(kind) = read.wirebean_kind {
            return Err(RemoteError::new(kind, message));
        }
        Err(match read.status {
            200 => return Ok(read.value),
            400 => RemoteError::new(ErrorKind::InvalidArgument, message),
            401 => RemoteError::new(ErrorKind::Unauthenticated, message),
            403 => RemoteError::new(ErrorKind::PermissionDenied, message),
            404 => RemoteError::new(
                ErrorKind::NotFound,
                format!("{}: {message}", read.error_type),
            ),
            _ => RemoteError::application(&read.error_type, message),
        })
    }
}

/// The agent's own words, which it says before it has called anything.
fn is_about_overloads(refusal: &RemoteError, operation: &str) -> bool {
    refusal
        .message()
        .starts_with(&format!("Operation {operation} on MBean"))
        && refusal.message().contains("is overloaded")
}
