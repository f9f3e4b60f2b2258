//! Start and stop: their order, their concurrency, and their failures.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;
use wirebean::prelude::*;
use wirebean::{Config, ContainerBuilder, ErrorKind, Tasks};

use crate::support::{Journal, within_timeout};

/// Defines a component whose `start` and `stop` are controlled by the keys `<name>.start` and
/// `<name>.stop`. The values are `fail`, `panic`, `hang`, or a number of seconds to sleep.
macro_rules! actor {
    ($name:ident $(, $held:ty)*) => {
        #[derive(Component)]
        struct $name(Arc<Journal>, Config $(, $held)*);

        impl Lifecycle for $name {
            async fn start(&self) -> Result<(), BoxError> {
                act(&self.0, &self.1, stringify!($name), "start").await
            }

            async fn stop(&self) -> Result<(), BoxError> {
                act(&self.0, &self.1, stringify!($name), "stop").await
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                self.0.record(concat!("drop ", stringify!($name)));
            }
        }
    };
}

async fn act(journal: &Journal, config: &Config, name: &str, step: &str) -> Result<(), BoxError> {
    let behaviour = config.get::<Option<String>>(&format!("{name}.{step}"))?;
    match behaviour.as_deref() {
        Some("fail") => return Err("it went wrong".into()),
        Some("panic") => panic!("it went very wrong"),
        Some("hang") => {
            journal.record(format!("hang {name}"));
            std::future::pending::<()>().await;
        }
        Some(seconds) => tokio::time::sleep(Duration::from_secs(seconds.parse()?)).await,
        None => {}
    }
    journal.record(format!("{step} {name}"));
    Ok(())
}

/// Returns the start and stop events of `journal`.
fn steps(journal: &Journal) -> Vec<String> {
    journal
        .events()
        .into_iter()
        .filter(|event| event.starts_with("st"))
        .collect()
}

mod chain {
    use super::*;

    actor!(Base);
    actor!(Middle, Arc<Base>);
    actor!(Top, Arc<Middle>);

    fn chain(journal: &Arc<Journal>) -> ContainerBuilder {
        app!().replace(journal.clone())
    }

    #[tokio::test]
    async fn dependents_start_last_and_stop_and_drop_first() {
        let journal = Journal::new();
        let app = chain(&journal).start().await.unwrap();
        assert!(app.is_ready());
        app.shutdown().await.unwrap();
        app.shutdown().await.unwrap();
        let expected = "start Base,start Middle,start Top,stop Top,drop Top,stop Middle,drop Middle,stop Base,drop Base";
        assert_eq!(journal.events().join(","), expected);
        assert!(!app.is_ready());
        assert_eq!(
            Arc::strong_count(&journal),
            1,
            "shutdown releases a replacement too"
        );
    }

    #[tokio::test]
    async fn a_start_that_fails_or_panics_stops_the_started_components() {
        for (how, phrase) in [
            ("fail", "failed in `start`: it went wrong"),
            ("panic", "panicked in `start`: it went very wrong"),
        ] {
            let journal = Journal::new();
            let error = chain(&journal)
                .set("Top.start", how)
                .start()
                .await
                .unwrap_err();
            assert_says!(error, "`Top` (tests/suite/container/lifecycle.rs:", phrase);
            assert_eq!(error.kind(), ErrorKind::Failed);
            assert_eq!(
                steps(&journal),
                ["start Base", "start Middle", "stop Middle", "stop Base"]
            );
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_stop_that_fails_or_hangs_is_reported_and_the_others_stop_in_time() {
        let journal = Journal::new();
        let builder = chain(&journal)
            .set("Top.stop", "hang")
            .set("Middle.stop", "panic")
            .set("Base.stop", "1");
        let app = builder.start().await.unwrap();
        let began = Instant::now();
        let error = app.shutdown().await.unwrap_err();
        assert!(began.elapsed() <= Duration::from_secs(30));
        assert_eq!(
            (error.kind(), journal.count("stop Base")),
            (ErrorKind::Shutdown, 1)
        );
        assert_text!("unclean_shutdown", error);
    }

    #[tokio::test]
    async fn a_start_that_is_dropped_is_undone() {
        let journal = Journal::new();
        tokio::select! {
            _ = chain(&journal).set("Top.start", "hang").start() => panic!("it cannot finish"),
            () = journal.wait_for("hang Top") => {}
        }
        journal.wait_for("drop Base").await;
        assert_eq!(
            steps(&journal),
            ["start Base", "start Middle", "stop Middle", "stop Base"]
        );
    }

    #[tokio::test]
    async fn each_step_can_be_spawned() {
        fn can_be_spawned(_: impl Future + Send + 'static) {}
        can_be_spawned(wirebean::run());
        let journal = Journal::new();
        let app = tokio::spawn(chain(&journal).start())
            .await
            .unwrap()
            .unwrap();
        let same = app.clone();
        can_be_spawned(async move { same.run_until_signal().await });
        tokio::spawn(async move { app.shutdown().await })
            .await
            .unwrap()
            .unwrap();
        assert_eq!(journal.count("stop Base"), 1);
    }

    #[tokio::test(start_paused = true)]
    async fn dropping_the_last_handle_shuts_down() {
        let journal = Journal::new();
        let app = chain(&journal).start().await.unwrap();
        drop(app.clone());
        // Shutdown runs in a task, which would have finished after this pause.
        tokio::time::sleep(Duration::from_secs(1)).await;
        assert!(app.is_ready());
        assert_eq!(journal.count("stop Top"), 0);
        drop(app);
        journal.wait_for("stop Base").await;
    }
}

mod concurrency {
    use super::*;

    actor!(SlowFirst);
    actor!(QuickSecond, Arc<SlowFirst>);
    actor!(QuickFirst);
    actor!(SlowSecond, Arc<QuickFirst>);

    #[tokio::test(start_paused = true)]
    async fn start_takes_as_long_as_the_slowest_chain() {
        let times = "SlowFirst.start = 9\nQuickSecond.start = 1\nQuickFirst.start = 1\nSlowSecond.start = 8";
        let began = Instant::now();
        app!()
            .replace(Journal::new())
            .config_str(times)
            .start()
            .await
            .unwrap();
        // Starting one at a time would take 19 seconds, and one level at a time would take 17.
        assert_eq!(began.elapsed().as_secs(), 10);
    }

    #[tokio::test]
    async fn a_failure_does_not_wait_for_a_start_that_hangs() {
        let journal = Journal::new();
        let builder = app!()
            .replace(journal.clone())
            .set("SlowFirst.start", "hang")
            .set("SlowSecond.start", "fail");
        let error = within_timeout(builder.start()).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Failed);
        assert_says!(error, "`SlowSecond`", "it went wrong");
        assert_eq!(steps(&journal), ["start QuickFirst", "stop QuickFirst"]);
        assert_eq!(journal.count("drop SlowFirst"), 1);
    }
}

mod blocking {
    use std::sync::Barrier;

    use super::*;

    #[factory]
    fn left(barrier: Arc<Barrier>) -> u8 {
        barrier.wait().is_leader().into()
    }

    #[factory]
    fn right(barrier: Arc<Barrier>) -> u16 {
        barrier.wait().is_leader().into()
    }

    #[tokio::test]
    async fn synchronous_factories_run_in_parallel() {
        let app = within_timeout(app!().replace(Arc::new(Barrier::new(2))).start())
            .await
            .unwrap();
        assert_eq!(
            u16::from(*app.get::<u8>().unwrap()) + *app.get::<u16>().unwrap(),
            1
        );
    }
}

mod constructors {
    use super::*;

    actor!(Base);

    #[derive(Component)]
    #[component(when = "panics")]
    struct Panics(Arc<Base>, #[init("x".parse().expect("a number"))] u8);

    struct Pool(Arc<Journal>);

    impl Lifecycle for Pool {
        async fn start(&self) -> Result<(), BoxError> {
            Err("cannot reach pg://ann:hunter2@db with s3cr3t-key".into())
        }
    }

    #[factory(when = "pool", stop = close)]
    fn pool(journal: Arc<Journal>, _base: Arc<Base>) -> Pool {
        Pool(journal)
    }

    async fn close(pool: &Pool) -> std::io::Result<()> {
        pool.0.record("stop pool");
        Ok(())
    }

    #[tokio::test]
    async fn a_constructor_that_panics_stops_the_started_components() {
        let journal = Journal::new();
        let error = app!()
            .replace(journal.clone())
            .set("panics", "true")
            .start()
            .await
            .unwrap_err();
        assert_says!(error, "`Panics`", "panicked while it was built: a number");
        assert_eq!(steps(&journal), ["start Base", "stop Base"]);
    }

    #[tokio::test]
    async fn a_failed_start_closes_the_factorys_product_and_masks_secrets() {
        let journal = Journal::new();
        let error = app!()
            .replace(journal.clone())
            .set("pool", "true")
            .set("db.token", "s3cr3t-key")
            .start()
            .await
            .unwrap_err();
        assert_says!(error, "cannot reach pg://ann:******@db with ******");
        assert_eq!(steps(&journal), ["start Base", "stop pool", "stop Base"]);
    }
}

mod tasks {
    use super::*;

    actor!(Base);
    actor!(Worker, Arc<Base>, Tasks);

    async fn started() -> (Container, Arc<Journal>, Tasks) {
        let journal = Journal::new();
        let app = app!().replace(journal.clone()).start().await.unwrap();
        let tasks = app.get::<Worker>().unwrap().3.clone();
        (app, journal, tasks)
    }

    #[tokio::test(start_paused = true)]
    async fn a_task_is_signalled_and_awaited_before_its_component_stops() {
        let (app, journal, tasks) = started().await;
        let task_journal = journal.clone();
        tasks.spawn("done early", |_| async { Ok(()) });
        tasks.spawn("flush", |shutdown| async move {
            shutdown.requested().await;
            tokio::time::sleep(Duration::from_secs(5)).await;
            task_journal.record("stop task");
            Ok(())
        });
        app.shutdown().await.unwrap();
        assert_eq!(
            steps(&journal)[2..],
            ["stop task", "stop Worker", "stop Base"]
        );
    }

    #[tokio::test]
    async fn a_task_that_fails_or_panics_stops_the_application() {
        for (panics, phrase) in [
            (false, "failed in its task \"poll\": no queue"),
            (true, "panicked in its task \"poll\": no queue"),
        ] {
            let (app, journal, tasks) = started().await;
            tasks.spawn("poll", |_| async move {
                assert!(!panics, "no queue");
                Err("no queue".into())
            });
            journal.wait_for("stop Base").await;
            let error = app.shutdown().await.unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Task);
            assert_says!(error, phrase);
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_task_that_ignores_the_signal_is_named_and_dropped() {
        let (app, journal, tasks) = started().await;
        let held = journal.clone();
        tasks.spawn("deaf", |_| async move {
            let _held = held;
            std::future::pending().await
        });
        let error = app.shutdown().await.unwrap_err();
        assert_eq!(error.faults().len(), 1);
        assert_says!(
            error,
            "timed out in its task \"deaf\"",
            "container.shutdown.timeout"
        );
        assert_eq!(
            (journal.count("stop Worker"), Arc::strong_count(&journal)),
            (1, 1)
        );
    }
}
