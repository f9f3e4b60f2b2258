use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::{Authenticator, CallContext, Caller, ErrorKind, Principal};

use crate::remote::lab::{Lab, Protocol, failure};

const USERS: &str = "[security.users]\ntill = { password = 'pass:é', roles = ['clerk'] }\nboss = { password = 'hunter2', roles = ['owner'] }";
const TILL: &str = "username = 'till'\npassword = 'pass:é'";
const BOSS: &str = "username = 'boss'\npassword = 'hunter2'";

pub(super) async fn credentials_and_roles_hold(protocol: Protocol) {
    let server = protocol.serve(USERS).await;
    for wrong in [
        "",
        "username = 'till'\npassword = 'hunter2'",
        "username = 'nobody'\npassword = 'hunter2'",
        "token = 'hunter2'",
    ] {
        let refusal = failure(
            protocol
                .call(server.address, wrong)
                .await
                .subtract(1, 1)
                .await,
            ErrorKind::Unauthenticated,
        );
        assert!(!refusal.to_string().contains("hunter2"));
    }
    assert_eq!(server.journal.count("subtract"), 0);
    let till = protocol.call(server.address, TILL).await;
    assert_eq!(
        till.seen().await.unwrap().principal.as_deref(),
        Some("till")
    );
    assert_says!(
        failure(till.restricted().await, ErrorKind::PermissionDenied),
        "`admin`, `owner`"
    );
    protocol
        .call(server.address, BOSS)
        .await
        .restricted()
        .await
        .unwrap();
    server
        .app
        .get::<dyn Lab>()
        .unwrap()
        .restricted()
        .await
        .expect("a call inside the process is trusted");

    let narrowed = protocol
        .serve(&format!("remote.exports.Lab.roles = ['clerk']\n{USERS}"))
        .await;
    protocol
        .call(narrowed.address, TILL)
        .await
        .subtract(1, 1)
        .await
        .unwrap();
    failure(
        protocol
            .call(narrowed.address, BOSS)
            .await
            .restricted()
            .await,
        ErrorKind::PermissionDenied,
    );
}

pub(super) async fn anonymous_callers_pass_only_where_allowed(protocol: Protocol) {
    let (_open, anybody) = protocol.pair("").await;
    failure(anybody.restricted().await, ErrorKind::Unauthenticated);

    let (server, anybody) = protocol
        .pair(&format!(
            "remote.allow_anonymous = ['{}']\n{USERS}",
            protocol.name
        ))
        .await;
    assert_eq!(anybody.seen().await.unwrap().principal, None);
    failure(anybody.restricted().await, ErrorKind::Unauthenticated);
    failure(
        protocol
            .call(server.address, "username = 'till'\npassword = 'x'")
            .await
            .seen()
            .await,
        ErrorKind::Unauthenticated,
    );

    let (_other, anybody) = protocol
        .pair(&format!("remote.allow_anonymous = ['routes']\n{USERS}"))
        .await;
    failure(anybody.seen().await, ErrorKind::Unauthenticated);
}

struct Tokens;

#[async_trait]
impl Authenticator for Tokens {
    async fn authenticate(&self, caller: &Caller) -> Result<Option<Principal>, RemoteError> {
        match caller
            .credentials()
            .and_then(|credentials| credentials.as_bearer())
            .or(caller.metadata("ticket"))
        {
            Some("good") => Ok(Some(Principal::new("bearer", ["admin"]))),
            Some("panic") => panic!("private text"),
            _ => Ok(None),
        }
    }
}

pub(super) async fn an_authenticator_judges_tokens_and_metadata(protocol: Protocol) {
    let server = protocol
        .serve_with(
            protocol
                .server_builder()
                .replace::<dyn Authenticator>(Arc::new(Tokens)),
        )
        .await;
    protocol
        .call(server.address, "token = 'good'")
        .await
        .restricted()
        .await
        .unwrap();
    failure(
        protocol
            .call(server.address, "token = 'bad'")
            .await
            .seen()
            .await,
        ErrorKind::Unauthenticated,
    );
    failure(
        protocol
            .call(server.address, "token = 'panic'")
            .await
            .seen()
            .await,
        ErrorKind::Internal,
    );
    let anybody = protocol.call(server.address, "").await;
    failure(anybody.seen().await, ErrorKind::Unauthenticated);
    CallContext::new()
        .with_metadata("ticket", "good")
        .scope(anybody.restricted())
        .await
        .unwrap();
}
