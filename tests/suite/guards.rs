//! Sends the same bad calls to every entry point of a process, and expects the same errors.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use wirebean::prelude::*;
use wirebean::remote::{CallContext, ErrorKind};
use wirebean::{management, remote};

use crate::support::http::{self, Response, basic};
use crate::support::{Journal, empty_builder, within_timeout};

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

/// How long a caller waits for a handler that hangs.
const CALL_TIMEOUT: Duration = Duration::from_millis(300);

#[derive(Debug, Clone, Copy, PartialEq)]
enum EntryPoint {
    /// A service proxy. The fields are the listener, and the URL with `{}` for its address.
    Service(&'static str, &'static str),
    /// A DWR batch, which the test writes itself.
    Dwr,
    /// A bean proxy. The fields are the same as those of `Service`.
    Bean(&'static str, &'static str),
    /// `/metrics`, which reads the attributes of the beans.
    Metrics,
    /// `/health`, which runs the health checks.
    Health,
    /// The console's page, which runs none of the application's code.
    Console,
}

const ENTRY_POINTS: [EntryPoint; 12] = [
    EntryPoint::Service("wire", "wire://{}"),
    EntryPoint::Service("http", "jsonrpc+http://{}/rpc"),
    EntryPoint::Service("http", "hessian+http://{}/hessian/Vault"),
    EntryPoint::Service("http", "burlap+http://{}/burlap/Vault"),
    EntryPoint::Service("http", "invoker+http://{}/invoker/Vault"),
    EntryPoint::Service("rmi", "rmi://{}/Vault"),
    EntryPoint::Dwr,
    EntryPoint::Bean("http", "jolokia+http://{}/jolokia"),
    EntryPoint::Bean("jmx", "service:jmx:rmi:///jndi/rmi://{}/jmxrmi"),
    EntryPoint::Metrics,
    EntryPoint::Health,
    EntryPoint::Console,
];

#[service]
trait Vault {
    #[roles("admin")]
    async fn act(&self, command: String) -> Result<(), RemoteError>;
}

#[managed(name = "bank:type=Vault")]
trait VaultAdmin {
    #[operation]
    async fn act(&self, command: String) -> Result<(), RemoteError>;
}

#[derive(Component)]
#[component(provides(dyn management::HealthCheck))]
struct Bank {
    journal: Arc<Journal>,
    /// The command for the getter and the health check, which take no arguments.
    #[init]
    page_command: Mutex<String>,
}

impl Bank {
    /// Panics on the command `panic`, never returns on `hang`, and returns at once on any other.
    async fn execute(&self, command: &str) {
        self.journal.record("ran");
        match command {
            "panic" => panic!("private text"),
            "hang" => std::future::pending().await,
            _ => {}
        }
    }

    async fn execute_page_command(&self) {
        let command = self.page_command.lock().unwrap().clone();
        self.execute(&command).await;
    }
}

#[remote]
impl Vault for Bank {
    async fn act(&self, command: String) -> Result<(), RemoteError> {
        self.execute(&command).await;
        Ok(())
    }
}

#[managed(name = "bank:type=Vault")]
impl Bank {
    #[operation(name = "act")]
    async fn operate(&self, command: String) {
        self.execute(&command).await;
    }

    #[attribute]
    async fn gold(&self) -> u8 {
        self.execute_page_command().await;
        1
    }
}

#[async_trait]
impl management::HealthCheck for Bank {
    async fn check(&self) -> Result<management::Health, BoxError> {
        self.execute_page_command().await;
        Ok(management::Health::up())
    }
}

/// A username and a password, or `None` for an anonymous caller.
type Login = Option<(&'static str, &'static str)>;

const ROOT: Login = Some(("root", "root-secret"));

/// One call to the bank, which can be sent to any entry point.
#[derive(Clone, Copy)]
struct Request<'a> {
    login: Login,
    command: &'a str,
}

impl Request<'_> {
    fn makes_the_handler_fail(self) -> bool {
        matches!(self.command, "panic" | "hang")
    }

    fn context(self) -> CallContext {
        if self.command == "hang" {
            CallContext::new().with_timeout(CALL_TIMEOUT)
        } else {
            CallContext::new()
        }
    }

    /// Starts a container that has the proxy which the configuration table `table` describes.
    async fn start_client(self, table: &str, url: &str, address: SocketAddr) -> Container {
        let url = url.replace("{}", &address.to_string());
        let mut builder = empty_builder().set(&format!("{table}.url"), &url);
        if let Some((username, password)) = self.login {
            builder = builder.set(&format!("{table}.username"), username);
            builder = builder.set(&format!("{table}.password"), password);
        }
        builder.start().await.unwrap()
    }

    /// Sends an HTTP request. Returns an error if the status says that a guard refused it.
    async fn send_http(
        self,
        address: SocketAddr,
        method_and_path: &str,
        body: &str,
    ) -> Result<Response, RemoteError> {
        let mut headers = Vec::from_iter(self.login.map(|(user, password)| basic(user, password)));
        if self.command == "hang" {
            headers.push(format!("Wirebean-Timeout: {}", CALL_TIMEOUT.as_millis()));
        }
        let headers = Vec::from_iter(headers.iter().map(String::as_str));

        let response = http::send(address, method_and_path, &headers, body).await;
        assert!(!response.body.contains("private text"), "{response:?}");
        let kind = match response.status {
            401 => ErrorKind::Unauthenticated,
            403 => ErrorKind::PermissionDenied,
            413 => ErrorKind::TooLarge,
            _ => return Ok(response),
        };
        Err(RemoteError::new(kind, &response.body))
    }

    async fn call_dwr(self, app: &Container) -> Result<(), RemoteError> {
        let address = remote::local_addr(app, "http").unwrap();
        let batch = format!(
            "callCount=1\nbatchId=1\nc0-scriptName=Vault\nc0-methodName=act\nc0-id=0\n\
             c0-param0=string:{}\n",
            self.command
        );
        let response = self
            .send_http(address, "POST /dwr/call/plaincall/", &batch)
            .await?;
        assert_eq!(response.status, 200, "{response:?}");

        if let Some((_, rest)) = response.body.split_once("kind:\"") {
            let kind = serde_json::from_value(rest.split('"').next().into()).unwrap();
            return Err(RemoteError::new(kind, &response.body));
        }
        assert_says!(response.body, "HandleCallback");
        Ok(())
    }

    async fn get_page(self, app: &Container, path: &str) -> Result<Response, RemoteError> {
        *app.get::<Bank>().unwrap().page_command.lock().unwrap() = self.command.to_owned();
        let address = management::local_addr(app, "http").unwrap();
        self.send_http(address, &format!("GET {path}"), "").await
    }

    /// Checks that the metrics are served, and that only a failing getter is left out of them.
    async fn get_metrics(self, app: &Container) -> Result<(), RemoteError> {
        let response = self.get_page(app, "/metrics").await?;
        assert_eq!(response.status, 200, "{response:?}");
        assert_says!(response.body, "# TYPE wirebean_");

        let has_gold = response.body.contains("\nbank_vault_gold 1\n");
        assert_eq!(has_gold, !self.makes_the_handler_fail(), "{response:?}");
        Ok(())
    }

    /// Checks that the health report is served, and that a failing check is down in it.
    async fn get_health(self, app: &Container) -> Result<(), RemoteError> {
        let response = self.get_page(app, "/health").await?;
        let (status, state) = if self.makes_the_handler_fail() {
            (503, "DOWN")
        } else {
            (200, "UP")
        };
        assert_eq!(response.status, status, "{response:?}");
        assert_eq!(response.json()["checks"]["bank"]["status"], state);
        Ok(())
    }

    async fn get_console(self, app: &Container) -> Result<(), RemoteError> {
        let response = self.get_page(app, "/").await?;
        assert_eq!(response.status, 200, "{response:?}");
        assert_says!(response.body, "<title>wirebean</title>");
        Ok(())
    }
}

impl EntryPoint {
    fn is_page(self) -> bool {
        matches!(self, Self::Metrics | Self::Health | Self::Console)
    }

    async fn send(self, app: &Container, request: Request<'_>) -> Result<(), RemoteError> {
        let command = request.command.to_owned();
        match self {
            Self::Service(listener, url) => {
                let address = remote::local_addr(app, listener).unwrap();
                let table = "remote.clients.Vault";
                let client = request.start_client(table, url, address).await;
                let vault = client.get::<dyn Vault>().unwrap();
                request.context().scope(vault.act(command)).await
            }
            Self::Bean(listener, url) => {
                let address = management::local_addr(app, listener).unwrap();
                let table = "management.clients.VaultAdmin";
                let client = request.start_client(table, url, address).await;
                let vault = client.get::<dyn VaultAdmin>().unwrap();
                request.context().scope(vault.act(command)).await
            }
            Self::Dwr => request.call_dwr(app).await,
            Self::Metrics => request.get_metrics(app).await,
            Self::Health => request.get_health(app).await,
            Self::Console => request.get_console(app).await,
        }
    }

    /// Checks that a valid request succeeds.
    async fn assert_serves(self, app: &Container) {
        let valid = Request {
            login: ROOT,
            command: "fine",
        };
        assert_eq!(
            within_timeout(self.send(app, valid)).await,
            Ok(()),
            "{self:?}"
        );
    }
}

/// Sends the command to each entry point, and expects an error of `kind` with all `phrases`.
///
/// Each entry point gets a container of its own, which has to go on serving afterwards.
async fn assert_fails_everywhere(login: Login, command: &str, kind: ErrorKind, phrases: &[&str]) {
    let request = Request { login, command };
    for entry in ENTRY_POINTS {
        // A page reads no body, so no body can be too large for it.
        if entry.is_page() && kind == ErrorKind::TooLarge {
            continue;
        }
        println!("{entry:?}");
        let journal = Journal::new();
        let builder = app!().config_str(SETTINGS).replace(journal.clone());
        let app = builder.start().await.unwrap();

        let outcome = within_timeout(entry.send(&app, request)).await;
        if entry.is_page() && request.makes_the_handler_fail() {
            // A page is served without the part that failed. `send` has checked its content.
            assert_eq!(outcome, Ok(()));
        } else {
            let error = outcome.expect_err("the request has to fail");
            assert_eq!(error.kind(), kind, "{error}");
            for phrase in phrases {
                assert_says!(error.message(), phrase);
            }
            assert!(!error.to_string().contains("secret"), "{error}");
            assert!(!error.to_string().contains("private"), "{error}");
        }

        if request.makes_the_handler_fail() && entry != EntryPoint::Console {
            // On a loaded machine, the deadline can pass before the call reaches the handler.
            let fewest_runs = usize::from(command == "panic" || entry.is_page());
            assert!((fewest_runs..=1).contains(&journal.count("ran")));
        } else {
            assert_eq!(journal.count("ran"), 0);
        }
        entry.assert_serves(&app).await;
    }
}

#[tokio::test]
async fn a_call_without_credentials_is_refused() {
    assert_fails_everywhere(
        None,
        "fine",
        ErrorKind::Unauthenticated,
        &["credentials", "password"],
    )
    .await;
}

#[tokio::test]
async fn a_call_with_wrong_credentials_is_refused() {
    let login = Some(("root", "till-secret"));
    assert_fails_everywhere(
        login,
        "fine",
        ErrorKind::Unauthenticated,
        &["credentials", "wrong"],
    )
    .await;
}

#[tokio::test]
async fn a_missing_role_is_named() {
    let login = Some(("till", "till-secret"));
    assert_fails_everywhere(
        login,
        "fine",
        ErrorKind::PermissionDenied,
        &["`till`", "`admin`"],
    )
    .await;
}

#[tokio::test]
async fn the_refusal_of_an_oversized_request_names_the_limit() {
    let command = "x".repeat(70_000);
    assert_fails_everywhere(
        ROOT,
        &command,
        ErrorKind::TooLarge,
        &["64.0 KiB", "limits.message_size"],
    )
    .await;
}

#[tokio::test]
async fn a_handler_that_hangs_does_not_block_its_caller() {
    assert_fails_everywhere(
        ROOT,
        "hang",
        ErrorKind::DeadlineExceeded,
        &["Vault", "deadline"],
    )
    .await;
}

#[tokio::test]
async fn a_panic_is_an_internal_error_that_hides_the_panic_message() {
    assert_fails_everywhere(ROOT, "panic", ErrorKind::Internal, &["panicked"]).await;
}
