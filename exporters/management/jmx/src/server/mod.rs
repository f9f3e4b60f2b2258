//! The connector's server: its registry, its `RMIServer` and its connections, all on one port.

mod arguments;
mod calls;
mod filter;
mod info;
mod mailbox;
mod notifications;
mod queries;
mod session;
mod thrown;

use std::sync::Arc;

use async_trait::async_trait;
use wirebean_container::BoxError;
use wirebean_java::View;
use wirebean_management::Subscription;
use wirebean_management::connector::Face;
use wirebean_remote::{Connection, Credentials, ErrorKind, RemoteError, Server};
use wirebean_rmi::jrmp::{self, Binding, ObjectId, Objects, Refusal, Request, Site, Stub};

use self::arguments::Arguments;
use self::calls::Call;
use self::session::Sessions;
use self::thrown::Thrown;
use crate::methods::{CONNECTION_INTERFACE, GET_VERSION, Method, NEW_CLIENT, SERVER_INTERFACE};

struct JmxServer {
    face: Face,
    binding: [Binding; 1],
    sessions: Arc<Sessions>,
    _notifications: Subscription,
}

pub(crate) fn server(face: Face) -> Result<Arc<dyn Server>, BoxError> {
    let sessions = Arc::new(Sessions::new(face.settings()));
    let listening = sessions.clone();
    let notifications = face
        .beans()
        .subscribe("*:*", move |notification| listening.deliver(notification))?;
    let binding = Binding {
        name: face.settings().name.clone(),
        interfaces: vec![SERVER_INTERFACE.to_owned()],
        id: ObjectId::lasting(SERVER_INTERFACE),
    };
    Ok(Arc::new(JmxServer {
        face,
        binding: [binding],
        sessions,
        _notifications: notifications,
    }))
}

impl JmxServer {
    fn site(&self, connection: &Connection) -> Site {
        Site::of(
            connection,
            self.face.advertised().unzip(),
            *self.face.limits(),
        )
    }

    async fn new_client(&self, site: &Site, login: View<'_>) -> Result<Vec<u8>, Thrown> {
        let _place = self.face.take_place()?;
        let mut caller = site.caller.clone();
        if !login.is_null() {
            caller.set_credentials(credentials_in(login)?);
        }
        let operator = self.face.admit(&caller).await?;
        let stub = Stub {
            interfaces: vec![CONNECTION_INTERFACE.to_owned()],
            address: site.advertised.clone(),
            id: self.sessions.open(operator, caller.peer())?,
        };
        let mut writer = jrmp::returning();
        stub.write(&mut writer);
        Ok(writer.finish())
    }

    async fn call_server(&self, request: Request<'_>) -> Result<Vec<u8>, Refusal> {
        let site = request.site;
        match request.operation {
            GET_VERSION => {
                let mut writer = jrmp::returning();
                writer.text(concat!("1.0 wirebean_", env!("CARGO_PKG_VERSION")));
                Ok(writer.finish())
            }
            NEW_CLIENT => {
                let (heap, login, watch) = request.arguments(&[None]).await?;
                let opened = watch
                    .over(self.new_client(site, heap.view(login[0])))
                    .await?;
                Ok(opened.unwrap_or_else(|thrown| thrown.encode()))
            }
            _ => Err(Refusal::no_such_method("RMIServer")),
        }
    }

    async fn call_connection(&self, request: Request<'_>) -> Result<Vec<u8>, Refusal> {
        let id = request.object;
        let session = self
            .sessions
            .enter(id)
            .ok_or_else(Refusal::no_such_object)?;
        let (method, parameters) = Method::called_by(request.operation)
            .ok_or_else(|| Refusal::no_such_method("RMIConnection"))?;
        let (heap, values, watch) = request.arguments(parameters).await?;
        if method == Method::Close {
            self.sessions.close(id);
        }
        let call = Call {
            face: &self.face,
            session: &session,
            arguments: Arguments::new(&heap, &values),
        };
        let answering = watch.over(call.answer(method));
        let answer = tokio::select! {
            answer = answering => answer?,
            // This makes a client that waits for notifications see that its connection has failed.
            () = self.face.closing(), if method == Method::Fetch => return Err(Refusal::no_such_object()),
        };
        Ok(answer.unwrap_or_else(|thrown| thrown.encode()))
    }
}

/// A username and a password as `String[]`, or a token as `String`.
fn credentials_in(login: View<'_>) -> Result<Credentials, RemoteError> {
    let texts = login
        .elements()
        .into_iter()
        .flatten()
        .take(3)
        .map(View::text);
    match (login.text(), Vec::from_iter(texts).as_slice()) {
        (Some(token), _) => Ok(Credentials::bearer(token)),
        (_, [Some(username), Some(password)]) => Ok(Credentials::basic(*username, *password)),
        _ => Err(RemoteError::new(
            ErrorKind::Unauthenticated,
            "the credentials have to be a `String[]` with a username and a password, or a `String` with a token",
        )),
    }
}

impl Objects for JmxServer {
    fn bindings(&self) -> &[Binding] {
        &self.binding
    }

    async fn call(&self, request: Request<'_>) -> Result<Vec<u8>, Refusal> {
        match request.object == self.binding[0].id {
            true => Box::pin(self.call_server(request)).await,
            false => Box::pin(self.call_connection(request)).await,
        }
    }
}

#[async_trait]
impl Server for JmxServer {
    /// A stock client asks the registry in the clear, even where the stub that it gets has TLS.
    fn accepts_plain_beside_tls(&self) -> bool {
        true
    }

    async fn serve(&self, connection: Connection) {
        let site = self.site(&connection);
        jrmp::serve(connection, &site, self).await;
    }

    async fn refuse(&self, connection: Connection, reason: RemoteError) {
        let site = self.site(&connection);
        jrmp::refuse(connection, &site, &reason).await;
    }
}
