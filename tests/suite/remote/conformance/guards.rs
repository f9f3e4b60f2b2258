//! Authentication and roles.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::remote::{Authenticator, CallContext, Caller, ErrorKind, Principal};

use crate::remote::lab::{Lab, Protocol, expect_error};

const USERS: &str = "[security.users]\ntill = { password = 'pass:é', roles = ['clerk'] }\nboss = { password = 'hunter2', roles = ['owner'] }";
const TILL: &str = "username = 'till'\npassword = 'pass:é'";
const BOSS: &str = "username = 'boss'\npassword = 'hunter2'";

pub(super) async fn credentials_and_roles_are_enforced(protocol: Protocol) {
    let server = protocol.serve(USERS).await;
    for wrong in [
        "",
        "username = 'till'\npassword = 'hunter2'",
        "username = 'nobody'\npassword = 'hunter2'",
        "token = 'hunter2'",
    ] {
        let lab = protocol.call(server.address, wrong).await;
        let refusal = expect_error(lab.subtract(1, 1).await, ErrorKind::Unauthenticated);
        assert!(!refusal.to_string().contains("hunter2"));
    }
    assert_eq!(server.journal.count("subtract"), 0);

    let till = protocol.call(server.address, TILL).await;
    assert_eq!(
        till.seen().await.unwrap().principal.as_deref(),
        Some("till")
    );
    let refusal = expect_error(till.restricted().await, ErrorKind::PermissionDenied);
    assert_says!(refusal, "`admin`, `owner`");
    let boss = protocol.call(server.address, BOSS).await;
    boss.restricted().await.unwrap();

    // A call inside the process needs no role.
    let local = server.app.get::<dyn Lab>().unwrap();
    local.restricted().await.unwrap();
}

pub(super) async fn an_export_can_require_a_role(protocol: Protocol) {
    let toml = format!("remote.exports.Lab.roles = ['clerk']\n{USERS}");
    let server = protocol.serve(&toml).await;
    let till = protocol.call(server.address, TILL).await;
    till.subtract(1, 1).await.unwrap();

    // The boss has a role of the method, but not the role of the export.
    let boss = protocol.call(server.address, BOSS).await;
    let refusal = expect_error(boss.restricted().await, ErrorKind::PermissionDenied);
    assert_says!(refusal, "`boss` does not have the role `clerk`");
}

pub(super) async fn anonymous_callers_pass_only_where_allowed(protocol: Protocol) {
    let (_open, anybody) = protocol.pair("").await;
    expect_error(anybody.restricted().await, ErrorKind::Unauthenticated);

    let (server, anybody) = protocol
        .pair(&format!(
            "remote.allow_anonymous = ['{}']\n{USERS}",
            protocol.name
        ))
        .await;
    assert_eq!(anybody.seen().await.unwrap().principal, None);
    expect_error(anybody.restricted().await, ErrorKind::Unauthenticated);
    // A wrong password does not fall back to anonymous access.
    let wrong = protocol
        .call(server.address, "username = 'till'\npassword = 'x'")
        .await;
    expect_error(wrong.seen().await, ErrorKind::Unauthenticated);

    let (_other, anybody) = protocol
        .pair(&format!("remote.allow_anonymous = ['routes']\n{USERS}"))
        .await;
    expect_error(anybody.seen().await, ErrorKind::Unauthenticated);
}

struct Tokens;

#[async_trait]
impl Authenticator for Tokens {
    async fn authenticate(&self, caller: &Caller) -> Result<Option<Principal>, RemoteError> {
        assert!(caller.peer().unwrap().ip().is_loopback());
        assert_eq!(caller.certificate(), None);
        let token = caller
            .credentials()
            .and_then(|credentials| credentials.as_bearer());
        match token.or(caller.metadata("ticket")) {
            Some("good") => Ok(Some(Principal::new("bearer", ["admin"]))),
            Some("panic") => panic!("private text"),
            _ => Ok(None),
        }
    }
}

pub(super) async fn an_authenticator_sees_tokens_and_metadata(protocol: Protocol) {
    let builder = protocol
        .server_builder()
        .replace::<dyn Authenticator>(Arc::new(Tokens));
    let server = protocol.serve_with(builder).await;

    let good = protocol.call(server.address, "token = 'good'").await;
    good.restricted().await.unwrap();
    let bad = protocol.call(server.address, "token = 'bad'").await;
    expect_error(bad.seen().await, ErrorKind::Unauthenticated);
    let panicking = protocol.call(server.address, "token = 'panic'").await;
    let error = expect_error(panicking.seen().await, ErrorKind::Internal);
    assert!(!error.to_string().contains("private"), "{error}");

    let anybody = protocol.call(server.address, "").await;
    expect_error(anybody.seen().await, ErrorKind::Unauthenticated);
    let with_ticket = CallContext::new().with_metadata("ticket", "good");
    with_ticket.scope(anybody.restricted()).await.unwrap();
}
