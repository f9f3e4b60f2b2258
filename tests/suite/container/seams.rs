//! The extension points, used through the public API alone.

use std::sync::Arc;

use wirebean::extend::*;
use wirebean::prelude::*;
use wirebean::{Fault, Graph};

use crate::support::Journal;

mod post_processors {
    use super::*;

    trait Greeter: Send + Sync {
        fn greet(&self) -> String;
    }

    struct Decorated(&'static str);

    #[derive(Component)]
    #[component(provides(dyn Greeter), scope = "prototype")]
    struct Plain;
    annotate!(Plain, Decorated("!"));

    impl Greeter for Plain {
        fn greet(&self) -> String {
            "hi".into()
        }
    }

    struct Wrapper(Arc<dyn Greeter>, String);

    impl Greeter for Wrapper {
        fn greet(&self) -> String {
            self.0.greet() + &self.1
        }
    }

    macro_rules! decorator {
        ($name:ident, $order:expr) => {
            #[derive(Component)]
            #[component(provides(dyn PostProcessor), order = $order)]
            struct $name(Arc<Journal>);

            impl PostProcessor for $name {
                fn process(&self, instance: &mut NewInstance<'_>) -> Result<(), BoxError> {
                    let mark = instance
                        .definition()
                        .annotations::<Decorated>()
                        .next()
                        .map(|decorated| decorated.0);
                    if let Some(mark) = mark {
                        instance.wrap::<dyn Greeter>(|inner| {
                            Arc::new(Wrapper(inner, format!("{mark}{}", $order)))
                        });
                    }
                    Ok(())
                }

                fn inspect(&self, component: &ComponentHandle) -> Result<(), BoxError> {
                    if !component.definition().is_internal() {
                        self.0.record(format!(
                            "{} sees {}",
                            stringify!($name),
                            component.definition().type_name()
                        ));
                    }
                    Ok(())
                }
            }
        };
    }
    decorator!(Alpha, 2);
    decorator!(Omega, 1);

    #[derive(Component)]
    struct Holder(Arc<dyn Greeter>, Arc<Plain>);

    #[tokio::test]
    async fn post_processors_wrap_in_order_and_inspect_every_other_component() {
        let journal = Journal::new();
        let app = app!().replace(journal.clone()).start().await.unwrap();
        let holder = app.get::<Holder>().unwrap();
        assert_eq!(
            (holder.0.greet(), holder.1.greet()),
            ("hi!1!2".into(), "hi".into())
        );
        assert_eq!(
            app.resolve::<dyn Greeter>().await.unwrap().greet(),
            "hi!1!2"
        );
        assert_eq!(
            journal.events()[..4],
            [
                "Omega sees Holder",
                "Omega sees Plain",
                "Omega sees Journal",
                "Omega sees Alpha"
            ]
        );
    }
}

mod definition_processors {
    use super::*;

    #[derive(Component)]
    struct Legacy;

    #[derive(Component)]
    #[component(when = "needy")]
    struct Needy(Arc<Legacy>);

    /// Removes `Legacy`, and defines a component for each key under `labels`.
    struct Labels;

    impl DefinitionProcessor for Labels {
        fn process(&self, definitions: &mut Definitions) {
            definitions.remove("it is out of date", Definition::provides::<Legacy>);
            let labels: std::collections::BTreeMap<String, String> =
                definitions.settings("labels").unwrap_or_default();
            for name in labels.into_keys() {
                let mut needs = Needs::new();
                let text = needs.value::<String>("text", format!("${{labels.{name}}}"));
                definitions.add(Definition::from_fn(name, needs, move |arguments| {
                    Ok(Arc::new(arguments.take(text)?))
                }));
            }
        }

        fn validate(&self, graph: &Graph) -> Vec<Fault> {
            let has_label = graph
                .definitions()
                .iter()
                .any(Definition::provides::<String>);
            Vec::from_iter((!has_label).then(|| Fault::new("there is no label").help("add one")))
        }
    }

    #[tokio::test]
    async fn a_processor_adds_and_removes_definitions() {
        let app = app!()
            .definition_processor(Labels)
            .set("labels.a", "first")
            .set("labels.b", "second")
            .start()
            .await
            .unwrap();
        assert_eq!(*app.get_named::<String>("b").unwrap(), "second");
        let error = app.get::<Legacy>().err().unwrap();
        assert_eq!(error.kind(), wirebean::ErrorKind::NotFound);
    }

    #[test]
    fn a_processors_faults_and_reasons_are_in_the_report() {
        let error = app!()
            .definition_processor(Labels)
            .set("needy", "true")
            .check()
            .unwrap_err();
        assert_says!(
            error,
            "but it was removed: it is out of date",
            "2. there is no label"
        );
    }
}

mod listeners {
    use std::time::Duration;

    use tokio::time::Instant;
    use wirebean::Application;

    use super::*;

    #[derive(Component)]
    #[component(provides(dyn Listener))]
    struct Door {
        journal: Arc<Journal>,
        application: Application,
        #[value("${jammed:false}")]
        is_jammed: bool,
        #[init(Instant::now())]
        built_at: Instant,
    }

    impl Door {
        fn record(&self, step: &str) -> Result<(), BoxError> {
            self.journal.record(format!(
                "{step} at {}s, ready: {}",
                self.built_at.elapsed().as_secs(),
                self.application.is_ready()
            ));
            Ok(())
        }
    }

    #[async_trait]
    impl Listener for Door {
        async fn open(&self) -> Result<(), BoxError> {
            if self.is_jammed {
                Err("it is jammed".into())
            } else {
                self.record("open")
            }
        }

        async fn announce(&self) -> Result<(), BoxError> {
            self.record("announce")
        }

        async fn withdraw(&self) -> Result<(), BoxError> {
            self.record("withdraw")
        }

        async fn drain(&self, _: Instant) -> Result<(), BoxError> {
            self.record("drain")
        }
    }

    #[derive(Component)]
    struct Unrelated(Arc<Journal>);

    impl Lifecycle for Unrelated {
        async fn start(&self) -> Result<(), BoxError> {
            tokio::time::sleep(Duration::from_secs(1)).await;
            Ok(())
        }

        async fn stop(&self) -> Result<(), BoxError> {
            self.0.record("stop");
            Ok(())
        }
    }

    #[tokio::test(start_paused = true)]
    async fn listeners_open_last_and_close_first() {
        let journal = Journal::new();
        let app = app!()
            .replace(journal.clone())
            .set("container.shutdown.delay", "5s")
            .start()
            .await
            .unwrap();
        app.shutdown().await.unwrap();
        let expected = [
            "open at 1s",
            "announce at 1s",
            "withdraw at 1s",
            "drain at 6s",
        ]
        .map(|step| format!("{step}, ready: false"));
        assert_eq!(
            journal.events(),
            [&expected[..], &["stop".to_owned()]].concat()
        );
    }

    #[tokio::test(start_paused = true)]
    async fn a_listener_that_cannot_open_undoes_the_start() {
        let journal = Journal::new();
        assert_says!(
            app!()
                .replace(journal.clone())
                .set("jammed", "true")
                .start()
                .await
                .unwrap_err(),
            "failed to open: it is jammed"
        );
        assert_eq!(journal.count("stop"), 1);
    }
}
