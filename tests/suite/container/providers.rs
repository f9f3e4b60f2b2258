//! Lazy singletons, and cycles through `Provider`.

use std::sync::Arc;

use wirebean::ErrorKind;
use wirebean::prelude::*;

use crate::support::{Journal, within_timeout};

mod lazy {
    use tokio::sync::Semaphore;

    use super::*;

    struct Index(Arc<Journal>);

    #[factory(lazy)]
    async fn index(
        journal: Arc<Journal>,
        gate: Arc<Semaphore>,
        #[value("${fail:false}")] fails_once: bool,
    ) -> Result<Index, BoxError> {
        journal.record("build");
        gate.acquire().await?.forget();
        if fails_once && journal.count("build") == 1 {
            Err("not yet".into())
        } else {
            Ok(Index(journal))
        }
    }

    impl Lifecycle for Index {
        async fn stop(&self) -> Result<(), BoxError> {
            self.0.record("stop index");
            Ok(())
        }
    }

    #[derive(Component)]
    struct Search(Provider<Index>);

    impl Lifecycle for Search {
        async fn stop(&self) -> Result<(), BoxError> {
            self.0.get().await?.0.record("stop search");
            Ok(())
        }
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn a_lazy_component_is_built_once_even_if_the_first_caller_is_cancelled() {
        let journal = Journal::new();
        let gate = Arc::new(Semaphore::new(0));
        let app = app!()
            .replace(journal.clone())
            .replace(gate.clone())
            .start()
            .await
            .unwrap();
        assert_eq!(
            app.get::<Index>().err().unwrap().kind(),
            ErrorKind::NotBuilt
        );
        let ask = || {
            let app = app.clone();
            tokio::spawn(async move { app.resolve::<Index>().await.unwrap() })
        };
        let first = ask();
        journal.wait_for("build").await;
        let others: Vec<_> = (0..50).map(|_| ask()).collect();
        first.abort();
        assert!(first.await.is_err_and(|error| error.is_cancelled()));
        gate.add_permits(1);
        for other in others {
            assert!(Arc::ptr_eq(
                &within_timeout(other).await.unwrap(),
                &app.get::<Index>().unwrap()
            ));
        }
        assert_eq!(journal.count("build"), 1);
    }

    #[tokio::test]
    async fn a_failed_construction_is_retried() {
        let app = app!()
            .replace(Journal::new())
            .replace(Arc::new(Semaphore::new(2)))
            .set("fail", "true")
            .start()
            .await
            .unwrap();
        assert_says!(app.resolve::<Index>().await.err().unwrap(), "not yet");
        assert!(app.resolve::<Index>().await.is_ok());
    }

    #[tokio::test]
    async fn a_provided_component_stops_after_the_holder_of_its_provider() {
        let journal = Journal::new();
        let app = app!()
            .replace(journal.clone())
            .replace(Arc::new(Semaphore::new(1)))
            .start()
            .await
            .unwrap();
        let provider = app.get::<Search>().unwrap().0.clone();
        app.shutdown().await.unwrap();
        assert_eq!(journal.events(), ["build", "stop search", "stop index"]);
        assert_eq!(
            provider.get().await.err().unwrap().kind(),
            ErrorKind::Stopped
        );
    }
}

mod cycles {
    use wirebean::Tasks;

    use super::*;

    #[derive(Component)]
    struct Parent {
        child: Provider<Child>,
        journal: Arc<Journal>,
        tasks: Tasks,
        #[value("${ask:never}")]
        ask: String,
    }

    #[derive(Component)]
    struct Child(Arc<Parent>);

    impl Lifecycle for Parent {
        async fn start(&self) -> Result<(), BoxError> {
            let child = self.child.clone();
            let journal = self.journal.clone();
            let asking = async move { child.get().await.map(|_| journal.record("got the child")) };
            match self.ask.as_str() {
                "in start" => asking.await?,
                "in a foreign task" => tokio::spawn(asking).await??,
                "in a supervised task" => self.tasks.spawn("ask", |_| async { Ok(asking.await?) }),
                _ => {}
            }
            Ok(())
        }
    }

    #[tokio::test]
    async fn a_provider_closes_a_cycle_and_leaks_nothing() {
        let app = app!().replace(Journal::new()).start().await.unwrap();
        let parent = Arc::downgrade(&app.get::<Parent>().unwrap().child.get().await.unwrap().0);
        app.shutdown().await.unwrap();
        assert!(parent.upgrade().is_none());
    }

    #[tokio::test]
    async fn waiting_for_ones_own_construction_is_an_error() {
        for ask in ["in start", "in a foreign task"] {
            let error = within_timeout(app!().replace(Journal::new()).set("ask", ask).start())
                .await
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Cycle, "{error}");
            assert_says!(error, "`Parent` -> `Child` -> `Parent`");
        }
    }

    #[tokio::test]
    async fn a_supervised_task_may_wait_for_its_owners_construction() {
        let journal = Journal::new();
        let _app = app!()
            .replace(journal.clone())
            .set("ask", "in a supervised task")
            .start()
            .await
            .unwrap();
        journal.wait_for("got the child").await;
    }
}

mod crossed {
    use tokio::sync::Barrier;

    use super::*;

    #[factory]
    async fn left(barrier: Arc<Barrier>, right: Provider<u16>) -> Result<u8, wirebean::Error> {
        barrier.wait().await;
        right.get().await.map(|_| 0)
    }

    #[factory]
    async fn right(barrier: Arc<Barrier>, left: Provider<u8>) -> Result<u16, wirebean::Error> {
        barrier.wait().await;
        left.get().await.map(|_| 0)
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn two_constructions_that_wait_for_each_other_are_an_error() {
        for _ in 0..50 {
            let error = within_timeout(app!().replace(Arc::new(Barrier::new(2))).start())
                .await
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Cycle, "{error}");
        }
    }
}

mod endless {
    use super::*;

    #[factory(scope = "prototype")]
    async fn again(same: Provider<u8>) -> Result<u8, wirebean::Error> {
        same.get().await.map(|number| *number)
    }

    #[tokio::test]
    async fn a_prototype_that_asks_for_itself_is_an_error() {
        let app = app!().start().await.unwrap();
        assert_eq!(
            app.resolve::<u8>().await.unwrap_err().kind(),
            ErrorKind::Cycle
        );
    }
}

mod all_at_once {
    use wirebean::Tasks;

    use super::*;

    trait Step: Send + Sync {
        fn number(&self) -> u8;
    }

    #[derive(Component)]
    #[component(provides(dyn Step), lazy, order = 1)]
    struct Lazy;

    #[derive(Component)]
    #[component(provides(dyn Step), order = 2)]
    struct Watchful(Tasks, Arc<Journal>);

    impl Step for Lazy {
        fn number(&self) -> u8 {
            1
        }
    }

    impl Step for Watchful {
        fn number(&self) -> u8 {
            let journal = self.1.clone();
            self.0.spawn("watch", |shutdown| async move {
                journal.record(format!("requested: {}", shutdown.is_requested()));
                shutdown.requested().await;
                journal.record(format!("requested: {}", shutdown.is_requested()));
                Ok(())
            });
            2
        }
    }

    #[tokio::test]
    async fn resolve_all_builds_lazy_components_and_a_task_sees_the_shutdown_request() {
        let journal = Journal::new();
        let app = app!().replace(journal.clone()).start().await.unwrap();
        let error = app.get_all::<dyn Step>().err().unwrap();
        assert_eq!(error.kind(), ErrorKind::NotBuilt);
        let steps = app.resolve_all::<dyn Step>().await.unwrap();
        assert_eq!(
            Vec::from_iter(steps.iter().map(|step| step.number())),
            [1, 2]
        );
        journal.wait_for("requested: false").await;
        app.shutdown().await.unwrap();
        assert_eq!(journal.count("requested: true"), 1);
    }
}
