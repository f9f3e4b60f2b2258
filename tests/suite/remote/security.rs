//! Open listeners, and hashed passwords.

use argon2::password_hash::PasswordHasher;
use futures_util::future::join_all;
use wirebean::remote::ErrorKind;

use super::lab::{JSONRPC, WIRE, failure};

#[test]
fn a_listener_that_others_can_reach_needs_authentication_or_leave() {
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
        assert!(check("0.0.0.0:0", "remote.allow_anonymous = ['routes']").is_err());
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
fn a_password_that_cannot_work_is_a_fault() {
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
async fn a_good_password_is_hashed_once_and_wrong_ones_starve_nobody() {
    let hash = argon2::Argon2::default()
        .hash_password_with_salt(b"hunter2", b"some fixed salt")
        .unwrap();
    let server = WIRE
        .serve(&format!("security.users.till.password = '{hash}'"))
        .await;
    let login =
        |name: &str, password: &str| format!("username = '{name}'\npassword = '{password}'");
    let good = WIRE.call(server.address, &login("till", "hunter2")).await;
    // Far more than may wait to be hashed, so these pass only by sharing one hashing.
    assert!(
        join_all((0..500).map(|_| good.subtract(1, 1)))
            .await
            .iter()
            .all(Result::is_ok)
    );
    failure(
        WIRE.call(server.address, &login("nobody", "hunter2"))
            .await
            .subtract(1, 1)
            .await,
        ErrorKind::Unauthenticated,
    );
    failure(
        WIRE.call(server.address, &login("till", &hash.to_string()))
            .await
            .subtract(1, 1)
            .await,
        ErrorKind::Unauthenticated,
    );

    let mut guessers = Vec::new();
    for guess in 0..100 {
        guessers.push(
            WIRE.call(
                server.address,
                &(login("till", &guess.to_string()) + "\nconnect_on_startup = true"),
            )
            .await,
        );
    }
    let (guesses, beside) = tokio::join!(
        join_all(guessers.iter().map(|guesser| guesser.subtract(1, 1))),
        join_all((0..100).map(|_| good.subtract(1, 1)))
    );
    let kinds: Vec<ErrorKind> = guesses
        .into_iter()
        .map(|guess| guess.unwrap_err().kind())
        .collect();
    assert!(
        kinds.contains(&ErrorKind::Overloaded) && kinds.contains(&ErrorKind::Unauthenticated),
        "{kinds:?}"
    );
    assert!(
        beside.iter().all(Result::is_ok),
        "the queue was full, and a known password does not join it"
    );
}
