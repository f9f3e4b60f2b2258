//! Every way into a process is put to the same trials, and has to give the same verdicts.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use wirebean::prelude::*;
use wirebean::remote::{CallContext, ErrorKind};
use wirebean::{management, remote};

use crate::support::http::{self, basic};
use crate::support::{Journal, bare, soon};

const SETTINGS: &str = "
    [security.users]
    root = { password = 'root-secret', roles = ['admin'] }
    till = { password = 'till-secret' }
    [remote]
    protocols = ['wire', 'jsonrpc', 'hessian', 'burlap', 'invoker', 'rmi', 'dwr']
    listen = { wire = '127.0.0.1:0', http = '127.0.0.1:0', rmi = '127.0.0.1:0' }
    limits.message_size = '64KiB'
    [management]
    listen = { http = '127.0.0.1:0', jmx = '127.0.0.1:0' }
    limits.message_size = '64KiB'
    read_timeout = '1s'
";

const PATIENT: Duration = Duration::from_millis(300);

#[derive(Debug, Clone, Copy)]
enum Way {
    /// The listener, and the URL with `{}` for its address.
    Service(&'static str, &'static str),
    Dwr,
    Bean(&'static str, &'static str),
    /// A page that reads beans or runs health checks.
    Page(&'static str),
}

const WAYS: [Way; 12] = [
    Way::Service("wire", "wire://{}"),
    Way::Service("http", "jsonrpc+http://{}/rpc"),
    Way::Service("http", "hessian+http://{}/hessian/Vault"),
    Way::Service("http", "burlap+http://{}/burlap/Vault"),
    Way::Service("http", "invoker+http://{}/invoker/Vault"),
    Way::Service("rmi", "rmi://{}/Vault"),
    Way::Dwr,
    Way::Bean("http", "jolokia+http://{}/jolokia"),
    Way::Bean("jmx", "service:jmx:rmi:///jndi/rmi://{}/jmxrmi"),
    Way::Page("/metrics"),
    Way::Page("/health"),
    Way::Page("/"),
];

#[service]
trait Vault {
    #[roles("admin")]
    async fn act(&self, order: String) -> Result<(), RemoteError>;
}

#[managed(name = "bank:type=Vault")]
trait VaultAdmin {
    #[operation]
    async fn act(&self, order: String) -> Result<(), RemoteError>;
}

#[derive(Component)]
#[component(provides(dyn management::HealthCheck))]
struct Bank {
    journal: Arc<Journal>,
}

impl Bank {
    async fn obey(&self, order: &str) {
        self.journal.note("ran");
        match order {
            "panic" => panic!("private text"),
            "hang" => std::future::pending().await,
            _ => {}
        }
    }

    /// A page takes no order, so the test leaves it in the journal.
    async fn obey_the_journal(&self) {
        self.obey(&self.journal.events()[0]).await;
    }
}

#[remote]
impl Vault for Bank {
    async fn act(&self, order: String) -> Result<(), RemoteError> {
        self.obey(&order).await;
        Ok(())
    }
}

#[managed(name = "bank:type=Vault")]
impl Bank {
    #[operation(name = "act")]
    async fn operate(&self, order: String) {
        self.obey(&order).await;
    }

    #[attribute]
    async fn gold(&self) -> u8 {
        self.obey_the_journal().await;
        1
    }
}

#[async_trait]
impl management::HealthCheck for Bank {
    async fn check(&self) -> Result<management::Health, BoxError> {
        self.obey_the_journal().await;
        Ok(management::Health::up())
    }
}

type Login = Option<(&'static str, &'static str)>;
const ROOT: Login = Some(("root", "root-secret"));

async fn proxy(table: &str, url: &str, address: SocketAddr, login: Login) -> Container {
    let url = url.replace("{}", &address.to_string());
    let mut builder = bare().set(&format!("{table}.url"), &url);
    if let Some((username, password)) = login {
        builder = builder.set(&format!("{table}.username"), username);
        builder = builder.set(&format!("{table}.password"), password);
    }
    builder.start().await.unwrap()
}

fn refusal_by_status(response: &http::Response) -> Result<(), RemoteError> {
    let kind = match response.status {
        401 => ErrorKind::Unauthenticated,
        403 => ErrorKind::PermissionDenied,
        413 => ErrorKind::TooLarge,
        _ => return Ok(()),
    };
    Err(RemoteError::new(kind, &response.body))
}

async fn by_dwr(address: SocketAddr, headers: &[&str], order: &str) -> Result<(), RemoteError> {
    let batch = format!(
        "callCount=1\nbatchId=1\nc0-scriptName=Vault\nc0-methodName=act\nc0-id=0\nc0-param0=string:{order}\n"
    );
    let response = http::send(address, "POST /dwr/call/plaincall/", headers, &batch).await;
    refusal_by_status(&response)?;
    match response.body.split_once("kind:\"") {
        Some((_, rest)) => {
            let kind = serde_json::from_value(rest.split('"').next().into()).unwrap();
            Err(RemoteError::new(kind, &response.body))
        }
        None => {
            assert_says!(response.body, "HandleCallback");
            Ok(())
        }
    }
}

impl Way {
    async fn attempt(self, app: &Container, login: Login, order: &str) -> Result<(), RemoteError> {
        let mut headers = Vec::from_iter(login.map(|(user, password)| basic(user, password)));
        let mut context = CallContext::new();
        if order == "hang" {
            context = context.with_timeout(PATIENT);
            headers.push(format!("Wirebean-Timeout: {}", PATIENT.as_millis()));
        }
        let headers = Vec::from_iter(headers.iter().map(String::as_str));
        match self {
            Self::Service(listener, url) => {
                let address = remote::local_addr(app, listener).unwrap();
                let client = proxy("remote.clients.Vault", url, address, login).await;
                context
                    .scope(client.get::<dyn Vault>().unwrap().act(order.to_owned()))
                    .await
            }
            Self::Dwr => by_dwr(remote::local_addr(app, "http").unwrap(), &headers, order).await,
            Self::Bean(listener, url) => {
                let address = management::local_addr(app, listener).unwrap();
                let client = proxy("management.clients.VaultAdmin", url, address, login).await;
                context
                    .scope(
                        client
                            .get::<dyn VaultAdmin>()
                            .unwrap()
                            .act(order.to_owned()),
                    )
                    .await
            }
            Self::Page(path) => {
                let address = management::local_addr(app, "http").unwrap();
                let response = http::send(address, &format!("GET {path}"), &headers, order).await;
                assert!(!response.body.contains("private text"), "{self:?}");
                refusal_by_status(&response)
            }
        }
    }
}

/// Tries each way in a process of its own, which has to go on serving afterwards.
async fn trial(login: Login, order: &str, verdict: ErrorKind, says: &str) {
    let reaches_the_handler = matches!(order, "panic" | "hang");
    // A page reads no body, so none can be too large for it.
    let applies = |way: &Way| verdict != ErrorKind::TooLarge || !matches!(way, Way::Page(_));
    for way in WAYS.into_iter().filter(applies) {
        let journal = Journal::new();
        journal.note(order);
        let app = app!().config_str(SETTINGS).replace(journal.clone());
        let app = app.start().await.unwrap();
        match soon(way.attempt(&app, login, order)).await {
            // A page is served without the part that failed.
            Ok(()) => assert!(
                matches!(way, Way::Page(_)) && reaches_the_handler,
                "{way:?} let it pass"
            ),
            Err(error) => {
                assert_eq!(error.kind(), verdict, "{way:?}: {error}");
                assert_says!(error, says);
                assert!(
                    !error.to_string().contains("secret") && !error.to_string().contains("private")
                );
            }
        }
        assert!(reaches_the_handler || journal.count("ran") == 0, "{way:?}");
        assert_eq!(
            soon(way.attempt(&app, ROOT, "fine")).await,
            Ok(()),
            "{way:?}"
        );
    }
}

#[tokio::test]
async fn nobody_enters_without_credentials() {
    trial(None, "fine", ErrorKind::Unauthenticated, "").await;
}

#[tokio::test]
async fn nobody_enters_with_wrong_credentials() {
    trial(
        Some(("root", "till-secret")),
        "fine",
        ErrorKind::Unauthenticated,
        "",
    )
    .await;
}

#[tokio::test]
async fn a_missing_role_is_named() {
    trial(
        Some(("till", "till-secret")),
        "fine",
        ErrorKind::PermissionDenied,
        "admin",
    )
    .await;
}

#[tokio::test]
async fn an_oversized_request_is_told_the_limit() {
    trial(
        ROOT,
        &"x".repeat(70_000),
        ErrorKind::TooLarge,
        "limits.message_size",
    )
    .await;
}

#[tokio::test]
async fn a_handler_that_hangs_does_not_keep_its_caller() {
    trial(ROOT, "hang", ErrorKind::DeadlineExceeded, "").await;
}

#[tokio::test]
async fn a_panic_is_internal_and_its_text_stays_inside() {
    trial(ROOT, "panic", ErrorKind::Internal, "").await;
}
