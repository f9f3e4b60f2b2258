//! Listeners on public addresses, hashed passwords, and what a stranger may learn.

use argon2::password_hash::PasswordHasher;
use futures_util::future::join_all;
use wirebean::prelude::*;
use wirebean::remote::ErrorKind;

use super::lab::{JSONRPC, WIRE, expect_error};
use crate::support::empty_builder;

#[test]
fn a_public_listener_needs_authentication_or_allow_anonymous() {
    for protocol in [WIRE, JSONRPC] {
        let check = |address: &str, toml: &str| {
            protocol
                .server_builder()
                .set(&format!("remote.listen.{}", protocol.listener), address)
                .config_str(toml)
                .check()
        };
        for address in ["0.0.0.0:0", "[::]:0", "192.0.2.1:0"] {
            assert_says!(
                check(address, "").unwrap_err(),
                "with no authentication",
                "remote.allow_anonymous"
            );
        }
        assert_says!(
            check("0.0.0.0:0", "remote.allow_anonymous = ['routes']").unwrap_err(),
            format!("`remote.listen.{}`", protocol.listener),
            "remote.allow_anonymous"
        );
        for toml in [
            "security.users.a.password = 'secret'",
            "remote.allow_anonymous = true",
            &format!("remote.allow_anonymous = ['{}']", protocol.name),
        ] {
            check("0.0.0.0:0", toml).unwrap();
        }
        check("[::1]:0", "").unwrap();
    }
}

#[test]
fn an_unknown_name_in_allow_anonymous_is_a_fault() {
    let builder = WIRE
        .server_builder()
        .config_str("remote.allow_anonymous = ['wrie']");
    assert_says!(
        builder.check().unwrap_err(),
        "`remote.allow_anonymous`",
        "did you mean `wire`"
    );
}

/// A misspelling of `Lab`, which no server exports.
#[service]
trait Lap {
    async fn seen(&self) -> Result<(), RemoteError>;
}

#[tokio::test]
async fn only_an_authenticated_caller_learns_that_a_service_does_not_exist() {
    for protocol in [WIRE, JSONRPC] {
        let server = protocol.serve("security.users.a.password = 'secret'").await;
        let call_with = async |login: &str| {
            let url = protocol.url(server.address);
            let toml = format!("[remote.clients.Lap]\nurl = '{url}'\n{login}");
            let client = empty_builder().config_str(&toml).start().await.unwrap();
            client.get::<dyn Lap>().unwrap().seen().await
        };

        let refusal = expect_error(call_with("").await, ErrorKind::Unauthenticated);
        assert!(!refusal.message().contains("Lab"), "{refusal}");

        let outcome = call_with("username = 'a'\npassword = 'secret'").await;
        assert_says!(
            expect_error(outcome, ErrorKind::NotFound),
            "did you mean `Lab`"
        );
    }
}

#[test]
fn a_hash_needs_a_salt_and_an_output_and_at_most_2_gib_of_memory() {
    const SALT_AND_OUTPUT: &str = "$c29tZSBzYWx0$b3V0cHV0IG9mIGEgaGFzaA";
    let check = |kib: u32, ending: &str| {
        let hash = format!("$argon2id$v=19$m={kib},t=1,p=1{ending}");
        WIRE.server_builder()
            .set("security.users.a.password", &hash)
            .check()
    };

    check(2_097_152, SALT_AND_OUTPUT).unwrap();
    for (kib, ending) in [
        (2_097_153, SALT_AND_OUTPUT),
        (64, "$c29tZSBzYWx0"),
        (64, ""),
    ] {
        assert_says!(
            check(kib, ending).unwrap_err(),
            "not a usable argon2 PHC string"
        );
    }
}

#[test]
fn an_empty_password_or_an_unusable_hash_is_a_fault() {
    for password in ["", "$argon2id$v=19$broken", "$2b$12$abcdefghijklmnopqrstuv"] {
        let error = WIRE
            .server_builder()
            .set("security.users.a.password", password)
            .check()
            .unwrap_err();
        assert_says!(error, "`security.users.a.password`");
        assert!(password.is_empty() || !error.to_string().contains(password));
    }
}

#[tokio::test]
async fn a_correct_password_is_hashed_once_and_wrong_ones_do_not_block_it() {
    let hash = argon2::Argon2::default()
        .hash_password_with_salt(b"hunter2", b"some fixed salt")
        .unwrap()
        .to_string();
    let toml = format!("security.users.till.password = '{hash}'");
    let server = WIRE.serve(&toml).await;
    let login =
        |name: &str, password: &str| format!("username = '{name}'\npassword = '{password}'");

    // The queue for hashing is far shorter than 500, so these calls have to share one hashing.
    let good = WIRE.call(server.address, &login("till", "hunter2")).await;
    let answers = join_all((0..500).map(|_| good.subtract(1, 1))).await;
    assert_eq!(answers, vec![Ok(0); 500]);

    for wrong in [login("nobody", "hunter2"), login("till", &hash)] {
        let lab = WIRE.call(server.address, &wrong).await;
        expect_error(lab.subtract(1, 1).await, ErrorKind::Unauthenticated);
    }

    let mut wrong_clients = Vec::new();
    for number in 0..100 {
        let toml = login("till", &number.to_string()) + "\nconnect_on_startup = true";
        wrong_clients.push(WIRE.call(server.address, &toml).await);
    }
    let (refusals, answers) = tokio::join!(
        join_all(wrong_clients.iter().map(|lab| lab.subtract(1, 1))),
        join_all((0..100).map(|_| good.subtract(1, 1)))
    );
    let kinds = Vec::from_iter(refusals.into_iter().map(|call| call.unwrap_err().kind()));
    assert!(kinds.contains(&ErrorKind::Overloaded), "{kinds:?}");
    assert!(kinds.contains(&ErrorKind::Unauthenticated), "{kinds:?}");
    // The queue was full, but a password that has been verified before does not need it.
    assert_eq!(answers, vec![Ok(0); 100]);
}
