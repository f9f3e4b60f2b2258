//! A protocol of one's own, server and client, on the public seams alone.
//!
//! A call is a line such as `Clock.hour [2]`, and its answer a line such as `{"Ok":14}`.
//!
//! ```text
//! cargo run --example line
//! ```

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use wirebean::extend::{Definition, Definitions, Needs};
use wirebean::prelude::*;
use wirebean::remote::{
    Answer, Call, Connection, Endpoint, ErrorKind, Exports, Limits, Method, Protocol, Scheme,
    Server, Stream, Transport, Value, local_addr, protocol,
};

struct Line;
protocol!(Line);

impl Protocol for Line {
    fn name(&self) -> &'static str {
        "line"
    }

    fn schemes(&self) -> Vec<Scheme> {
        vec![Scheme::plain("line"), Scheme::tls("line+tls")]
    }

    /// Defined here rather than by a derive, so that no scan leaves it out.
    fn define(&self, definitions: &mut Definitions) {
        let mut needs = Needs::new();
        let exports = needs.inject("exports");
        let server = Definition::from_fn("line", needs, move |arguments| {
            Ok(Arc::new(LineServer(arguments.take(exports)?)))
        });
        definitions.add(server.provides::<dyn Server>(|this| this).internal());
    }

    fn transport(&self, endpoint: Endpoint) -> Result<Box<dyn Transport>, BoxError> {
        Ok(Box::new(LineClient(endpoint)))
    }
}

#[derive(Serialize, Deserialize)]
enum Reply<Json> {
    Ok(Json),
    Err(Json),
    Failed(RemoteError),
}

async fn read_line(stream: &mut Stream, limits: &Limits) -> Result<String, RemoteError> {
    let (mut line, most) = (String::new(), limits.message_size());
    let read = BufReader::new(stream.take(most as u64))
        .read_line(&mut line)
        .await;
    match read {
        Ok(_) if line.ends_with('\n') => Ok(line),
        Ok(size) if size == most => Err(limits.too_large("the line")),
        _ => Err(RemoteError::new(
            ErrorKind::ConnectionLost,
            "the line was cut",
        )),
    }
}

struct LineServer(Arc<Exports>);

fn read_arguments(
    method: &'static Method,
    text: &str,
    limits: &Limits,
) -> Result<Vec<Value>, RemoteError> {
    let given: Vec<serde_json::Value> = serde_json::from_str(text)
        .map_err(|error| RemoteError::new(ErrorKind::InvalidArgument, error.to_string()))?;
    let mut found = Vec::new();
    for (parameter, json) in method.parameters().iter().zip(given) {
        let value = parameter.value_type().deserialize(json);
        found.push(Some(
            value.map_err(|error| error.to_argument_failure(parameter, limits))?,
        ));
    }
    method.arguments(found)
}

#[async_trait]
impl Server for LineServer {
    async fn serve(&self, connection: Connection) {
        let (dispatcher, limits) = (self.0.dispatcher("line"), self.0.limits());
        let caller = connection.caller().clone();
        let mut stream = connection.into_stream();
        let answering = async {
            let reading =
                tokio::time::timeout(limits.request_time(), read_line(&mut stream, limits));
            let line = reading.await.map_err(|_| limits.too_slow())??;
            let (name, arguments) = line.split_once(' ').unwrap_or((line.trim(), "[]"));
            let (service, method) = name.split_once('.').unwrap_or(("", name));
            let read = |method| read_arguments(method, arguments, limits);
            dispatcher
                .call(dispatcher.find(service, method), caller, read)
                .await
        };
        let reply = match answering.await {
            Ok(Ok(output)) => Reply::Ok(output),
            Ok(Err(error)) => Reply::Err(error),
            Err(failure) => Reply::Failed(failure),
        };
        if let Ok(text) = serde_json::to_string(&reply) {
            let _ = stream.write_all(format!("{text}\n").as_bytes()).await;
        }
        let _ = stream.shutdown().await;
    }
}

struct LineClient(Endpoint);

impl LineClient {
    async fn exchange(&self, line: &str) -> Result<Reply<serde_json::Value>, RemoteError> {
        let mut stream = self.0.connect().await?;
        // From here on the call may have run, which is what `ConnectionLost` says.
        let lost =
            |error: std::io::Error| RemoteError::new(ErrorKind::ConnectionLost, error.to_string());
        stream.write_all(line.as_bytes()).await.map_err(lost)?;
        stream.flush().await.map_err(lost)?;
        let reply = read_line(&mut stream, self.0.limits()).await?;
        serde_json::from_str(&reply).map_err(internal)
    }
}

fn internal(error: serde_json::Error) -> RemoteError {
    RemoteError::new(ErrorKind::Internal, error.to_string())
}

#[async_trait]
impl Transport for LineClient {
    /// Any reply shows that the server is alive, even one that finds no such method.
    async fn connect(&self) -> Result<(), RemoteError> {
        self.exchange("ping\n").await.map(drop)
    }

    async fn call(&self, call: &Call) -> Result<Answer, RemoteError> {
        let (service, method) = (call.service(), call.method());
        let arguments = serde_json::to_string(call.arguments()).map_err(internal)?;
        let answer = match self
            .exchange(&format!("{service}.{} {arguments}\n", method.name()))
            .await?
        {
            Reply::Ok(json) => method.output().deserialize(json).map(Ok),
            Reply::Err(json) => method.error().deserialize(json).map(Err),
            Reply::Failed(failure) => return Err(failure),
        };
        answer.map_err(|error| error.to_answer_failure(self.0.limits()))
    }
}

#[service]
trait Clock {
    async fn hour(&self, offset: i8) -> Result<i32, RemoteError>;
}

#[derive(Component)]
struct Noon;

#[remote]
impl Clock for Noon {
    async fn hour(&self, offset: i8) -> Result<i32, RemoteError> {
        Ok((12 + i32::from(offset)).rem_euclid(24))
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let settings = "remote = { protocols = ['line'], listen.line = '127.0.0.1:0' }";
    let server = Container::builder().config_str(settings).start().await?;
    let address = local_addr(&server, "line").ok_or("nothing listens")?;

    let client = Container::builder().set("remote.clients.Clock.url", &format!("line://{address}"));
    let client = client.start().await?;
    let hour = client.get::<dyn Clock>()?.hour(2).await?;
    println!("line://{address} says that it is {hour} o'clock");

    client.shutdown().await?;
    Ok(server.shutdown().await?)
}
