//! Prototypes, requests and sessions.

use std::sync::Arc;

use wirebean::ErrorKind;
use wirebean::prelude::*;

use crate::support::{Journal, wait_until};

macro_rules! scoped {
    ($name:ident, $scope:literal $(, $held:ty)*) => {
        #[derive(Component)]
        #[component(scope = $scope)]
        struct $name(Arc<Journal> $(, $held)*);

        impl Lifecycle for $name {
            async fn stop(&self) -> Result<(), BoxError> {
                self.0.record(stringify!($name));
                Ok(())
            }
        }
    };
}

scoped!(Database, "singleton");
scoped!(Job, "prototype", Arc<Database>);
scoped!(Cart, "session", Arc<Database>);
scoped!(Transaction, "request", Arc<Cart>, Arc<Job>);

#[derive(Component)]
#[component(lazy)]
struct TwoJobs(Arc<Job>, Arc<Job>);

async fn started() -> (Container, Arc<Journal>) {
    let journal = Journal::new();
    let app = app!().replace(journal.clone()).start().await.unwrap();
    (app, journal)
}

#[tokio::test]
async fn each_holder_gets_its_own_prototype_which_stops_before_its_dependencies() {
    let (app, journal) = started().await;
    let two = app.resolve::<TwoJobs>().await.unwrap();
    assert!(!Arc::ptr_eq(&two.0, &two.1));
    assert_eq!(app.get::<Job>().err().unwrap().kind(), ErrorKind::NotBuilt);
    app.resolve::<Job>().await.unwrap();
    app.shutdown().await.unwrap();
    assert_eq!(journal.events(), ["Job", "Job", "Job", "Database"]);
}

#[tokio::test]
async fn unused_prototypes_are_stopped_before_shutdown() {
    let (app, journal) = started().await;
    let kept = app.resolve::<Job>().await.unwrap();
    for _ in 0..1000 {
        app.resolve::<Job>().await.unwrap();
    }
    wait_until("nearly all have stopped", || journal.count("Job") > 980).await;
    assert!(
        Arc::strong_count(&kept) > 1,
        "the container keeps a prototype that is in use, so as to stop it later"
    );
    app.shutdown().await.unwrap();
    assert_eq!(journal.count("Job"), 1001);
}

#[tokio::test]
async fn an_instance_is_shared_within_its_scope_and_stops_with_it() {
    let (app, journal) = started().await;
    let request = || {
        app.request_scope(async {
            let (first, second) =
                tokio::join!(app.resolve::<Transaction>(), app.resolve::<Transaction>());
            assert!(Arc::ptr_eq(first.as_ref().unwrap(), &second.unwrap()));
            first.unwrap()
        })
    };
    let session = app.session();
    let first = session.scope(request()).await;
    let second = session.scope(request()).await;
    assert!(!Arc::ptr_eq(&first, &second) && Arc::ptr_eq(&first.1, &second.1));
    assert_eq!(
        journal.events(),
        ["Transaction", "Job", "Transaction", "Job"]
    );

    assert!(!Arc::ptr_eq(
        &app.session_scope(request()).await.1,
        &first.1
    ));
    assert_eq!(journal.count("Cart"), 1);
    session.end().await;
    assert_eq!(journal.count("Cart"), 2);
    assert_says!(
        session.scope(app.resolve::<Cart>()).await.err().unwrap(),
        "has ended"
    );
}

#[tokio::test]
async fn the_scope_of_another_container_does_not_count() {
    let (app, _) = started().await;
    let (other, _) = started().await;
    let error = other
        .session_scope(app.resolve::<Cart>())
        .await
        .err()
        .unwrap();
    assert_eq!(error.kind(), ErrorKind::OutOfScope);
    assert_says!(error, "`Cart`", "app.session_scope(future)");
    assert!(
        app.session_scope(other.session_scope(app.resolve::<Cart>()))
            .await
            .is_ok()
    );
}

#[tokio::test]
async fn a_scope_whose_future_is_dropped_still_stops_its_instances() {
    let (app, journal) = started().await;
    let endless = app.session_scope(async {
        app.resolve::<Cart>().await.unwrap();
        journal.record("built");
        std::future::pending::<()>().await;
    });
    tokio::select! {
        () = endless => {}
        () = journal.wait_for("built") => {}
    }
    journal.wait_for("Cart").await;
}

#[tokio::test]
async fn shutdown_stops_the_instances_of_open_scopes_first() {
    let (app, journal) = started().await;
    let session = app.session();
    session.scope(app.resolve::<Cart>()).await.unwrap();
    app.shutdown().await.unwrap();
    session.end().await;
    assert_eq!(journal.events(), ["Cart", "Database"]);
}
