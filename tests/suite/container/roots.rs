//! Roots: which components they keep, and the faults of a root.

// Most components here are only planned, so nothing reads their fields.
#![allow(dead_code)]

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::{ContainerBuilder, ErrorKind};

use crate::support::active_names;

trait Store: Send + Sync {}

/// Declares a component that provides `dyn Store`.
macro_rules! store {
    ($name:ident $(, $($option:tt)*)?) => {
        #[derive(Component)]
        #[component(provides(dyn Store), $($($option)*)?)]
        pub(super) struct $name;

        impl Store for $name {}
    };
}

struct Fake;

impl Store for Fake {}

mod holding {
    use std::collections::BTreeMap;

    use wirebean::Provider;

    use super::*;

    store!(Main, primary);
    store!(Archive);
    store!(Spare, fallback);

    #[derive(Component)]
    struct Broken {
        #[value("${absent}")]
        _setting: String,
        _dependency: Arc<std::net::Ipv6Addr>,
    }

    #[derive(Component)]
    struct Direct(Arc<dyn Store>);

    #[derive(Component)]
    struct Optional(Option<Arc<Direct>>, Option<Arc<String>>);

    #[derive(Component)]
    struct List(Vec<Arc<dyn Store>>);

    #[derive(Component)]
    struct Map(BTreeMap<String, Provider<dyn Store>>);

    #[derive(Component)]
    struct Named(#[inject(name = "archive")] Arc<dyn Store>);

    #[derive(Component)]
    #[component(lazy)]
    struct Lazy(Arc<Prototype>);

    #[derive(Component)]
    #[component(scope = "prototype")]
    struct Prototype(Provider<PerRequest>);

    #[derive(Component)]
    #[component(scope = "request")]
    struct PerRequest(Arc<PerSession>);

    #[derive(Component)]
    #[component(scope = "session")]
    struct PerSession(Provider<Lazy>);

    #[derive(Component)]
    #[component(after(Second), after(Spare))]
    struct Third;

    #[derive(Component)]
    #[component(after(Named))]
    struct Second;

    fn kept_by<T: ?Sized + 'static>() -> Vec<String> {
        active_names(app!().root::<T>())
    }

    #[test]
    fn a_root_keeps_exactly_what_it_is_given() {
        assert_eq!(kept_by::<Direct>(), ["direct", "main"]);
        assert_eq!(kept_by::<Optional>(), ["direct", "main", "optional"]);
        assert_eq!(kept_by::<List>(), ["archive", "list", "main"]);
        assert_eq!(kept_by::<Map>(), ["archive", "main", "map"]);
        assert_eq!(kept_by::<Named>(), ["archive", "named"]);
    }

    #[test]
    fn after_keeps_what_it_names_unless_that_has_given_way() {
        assert_eq!(kept_by::<Third>(), ["archive", "named", "second", "third"]);
    }

    #[test]
    fn a_trait_selects_its_providers_and_a_type_selects_even_one_that_has_given_way() {
        assert_eq!(kept_by::<dyn Store>(), ["archive", "main"]);
        assert_eq!(kept_by::<Spare>(), ["spare"]);
    }

    #[test]
    fn the_roots_of_the_builder_and_of_the_configuration_add_up() {
        let builder = app!().root::<Main>().root::<Main>().root::<Spare>();
        let configured = [("APP_CONTAINER_ROOTS", concat!(module_path!(), "::Named"))];
        assert_eq!(
            active_names(builder.env(configured)),
            ["archive", "main", "named", "spare"]
        );
    }

    #[tokio::test]
    async fn a_root_keeps_its_laziness_and_reaches_every_scope() {
        assert_eq!(
            kept_by::<Lazy>(),
            ["lazy", "per_request", "per_session", "prototype"]
        );
        let app = app!().root::<Lazy>().start().await.unwrap();
        assert_eq!(app.get::<Lazy>().err().unwrap().kind(), ErrorKind::NotBuilt);

        let lazy = app.resolve::<Lazy>().await.unwrap();
        let in_request = app.request_scope(lazy.0.0.get());
        assert!(app.session_scope(in_request).await.is_ok());
    }

    #[tokio::test]
    async fn a_replacement_is_held_or_is_a_root_like_any_provider() {
        let replaced = || app!().replace::<dyn Store>(Arc::new(Fake));
        assert_eq!(
            active_names(replaced().root::<dyn Store>()),
            ["replacement"]
        );
        assert_eq!(
            active_names(replaced().root::<Named>()),
            ["named", "replacement"]
        );

        let app = replaced().root::<Main>().start().await.unwrap();
        assert!(app.get::<Main>().is_ok());
        assert_says!(app.get::<dyn Store>().err().unwrap(), "no root holds it");
        assert_says!(app.graph(), "gives way to a replacement for `dyn Store`");
    }

    #[tokio::test]
    async fn the_graph_and_get_say_what_the_roots_left_out() {
        let app = app!().root::<Direct>().start().await.unwrap();
        let error = app.get::<List>().err().unwrap();
        assert_eq!(error.kind(), ErrorKind::NotFound);
        assert_says!(error, "`.root::<List>()`", "`container.roots`");
        assert_says!(
            app.get_named::<dyn Store>("archive").err().unwrap(),
            "no root holds it"
        );

        let graph = app.graph().to_string();
        let line_of = |name| graph.lines().find(|line| line.contains(name)).unwrap();
        assert_says!(
            line_of("`Broken`"),
            "it is not among the roots, and no root holds it"
        );
        assert_says!(line_of("`Spare`"), "it gives way to");
    }

    #[test]
    fn what_remains_is_still_validated() {
        assert_says!(app!().check().unwrap_err(), "2 problems");
        assert_says!(app!().root::<Broken>().check().unwrap_err(), "2 problems");
    }
}

mod unresolved {
    use super::*;

    store!(First, name = "twin");
    store!(Second, name = "twin");
    store!(Archive);

    #[derive(Component)]
    struct Undecided(Option<Arc<dyn Store>>);

    #[derive(Component)]
    struct ByName(#[inject(name = "twin")] Arc<dyn Store>);

    #[derive(Component)]
    struct Misspelt(#[inject(name = "archiv")] Arc<dyn Store>);

    #[derive(Component)]
    #[component(profile = "prod")]
    struct Production;

    fn fault_of<T: ?Sized + 'static>() -> wirebean::Error {
        app!().root::<T>().check().unwrap_err()
    }

    #[test]
    fn roots_hide_no_ambiguity_and_no_suggestion() {
        assert_says!(fault_of::<Undecided>(), "3 components provide `dyn Store`");
        assert_says!(fault_of::<ByName>(), "have the name \"twin\"");
        assert_says!(
            fault_of::<Misspelt>(),
            "1 problem",
            "did you mean `archive`?"
        );
    }

    #[test]
    fn a_root_without_an_active_provider_is_a_fault_that_says_why() {
        assert_says!(
            fault_of::<Production>(),
            "1 problem",
            "named as a root (tests/suite/container/roots.rs:",
            "only in profile \"prod\""
        );
        assert_says!(
            fault_of::<Fake>(),
            "no component provides `Fake`",
            "named as a root"
        );
        assert_says!(
            fault_of::<dyn Store + Send>(),
            "which Rust counts as another type"
        );
    }
}

mod paths {
    use super::*;

    mod bill {
        use super::*;

        store!(Real);
        store!(Spare, fallback);
    }

    mod billing {
        #[wirebean::factory]
        fn address() -> std::net::Ipv4Addr {
            std::net::Ipv4Addr::LOCALHOST
        }

        mod tax {
            #[derive(wirebean::Component)]
            struct Tax;

            #[derive(wirebean::Component)]
            #[component(when = "audit")]
            struct Audit;
        }
    }

    fn rooted(rest: &str) -> ContainerBuilder {
        app!().config_str(&format!("container.roots = ['{}::{rest}']", module_path!()))
    }

    #[test]
    fn a_path_names_a_module_an_item_or_a_type() {
        assert_eq!(active_names(rooted("bill")), ["real"]);
        assert_eq!(active_names(rooted("bill::Spare")), ["spare"]);
        assert_eq!(active_names(rooted("billing")), ["address", "tax"]);
        assert_eq!(active_names(rooted("billing::address")), ["address"]);

        let types = "core::net::ip_addr::Ipv4Addr, suite::container::roots::Store";
        assert_eq!(
            active_names(app!().set("container.roots", types)),
            ["address", "real"]
        );
    }

    #[test]
    fn an_empty_list_is_no_roots() {
        assert_eq!(
            active_names(app!().config_str("container.roots = []")),
            ["address", "real", "tax"]
        );
    }

    #[tokio::test]
    async fn a_replacement_is_a_root_in_place_of_its_original() {
        for path in ["bill", "bill::Real"] {
            let builder = rooted(path).replace::<dyn Store>(Arc::new(Fake));
            let app = builder.start().await.unwrap();
            assert!(app.get::<dyn Store>().is_ok());
            assert!(app.get::<bill::Real>().is_err());
        }
    }

    #[test]
    fn a_path_that_selects_nothing_is_a_fault() {
        assert_says!(
            rooted("billing::tax::Tx").check().unwrap_err(),
            "matches no component",
            "`container.roots` (<config_str 1>:1)",
            format!("did you mean `{}::billing::tax::Tax`?", module_path!())
        );
        assert_says!(
            rooted("billing::tax::Audit").check().unwrap_err(),
            "matches no active component",
            "only when `audit` is true"
        );
        let excluded = rooted("bill").exclude(concat!(module_path!(), "::bill"));
        assert_says!(excluded.check().unwrap_err(), "stop excluding");
        let empty = app!().config_str("container.roots = ['']");
        assert_says!(empty.check().unwrap_err(), "the root path `` matches no");
    }
}

mod conditions {
    use wirebean::extend::PostProcessor;

    use super::*;

    store!(Cache, when = "cache");

    #[derive(Component)]
    #[component(provides(dyn PostProcessor), when = "audit")]
    struct Audit;

    impl PostProcessor for Audit {}

    #[derive(Component)]
    struct Reader(Option<Arc<dyn Store>>);

    #[derive(Component)]
    struct Job;

    #[test]
    fn a_malformed_condition_is_a_fault_only_if_the_component_might_be_needed() {
        let malformed = |key| app!().set(key, "ture");
        malformed("cache").root::<Job>().check().unwrap();
        for builder in [
            malformed("cache").root::<Reader>(),
            malformed("cache").root::<Cache>(),
            malformed("cache").set("container.roots", module_path!()),
            malformed("audit").root::<Job>(),
        ] {
            assert_says!(builder.check().unwrap_err(), "it is the condition of");
        }
    }
}

mod processors {
    use wirebean::extend::{Definition, DefinitionProcessor, Definitions, Needs, PostProcessor};
    use wirebean::{Fault, Graph};

    use super::*;

    #[derive(Component)]
    #[component(provides(dyn PostProcessor))]
    struct Audit(Vec<Arc<dyn Store>>);

    impl PostProcessor for Audit {}

    store!(Trail);

    #[derive(Component)]
    struct Job;

    #[derive(Component)]
    struct Consumer(Arc<Queue>);

    #[derive(Component)]
    struct Broker;

    struct Queue;

    struct Queues;

    impl DefinitionProcessor for Queues {
        fn process(&self, definitions: &mut Definitions) {
            let mut needs = Needs::new();
            needs.inject::<Arc<Broker>>("broker");
            definitions.add(Definition::from_fn("queue", needs, |_| Ok(Arc::new(Queue))));
        }

        fn validate(&self, graph: &Graph) -> Vec<Fault> {
            let has_queue = graph
                .definitions()
                .iter()
                .any(Definition::provides::<Queue>);
            let is_faulty = has_queue && !graph.config().contains("size");
            Vec::from_iter(is_faulty.then(|| Fault::new("the queue has no size")))
        }
    }

    #[test]
    fn a_post_processor_stays_with_what_it_holds() {
        assert_eq!(
            active_names(app!().root::<Job>()),
            ["audit", "job", "trail"]
        );
    }

    #[test]
    fn what_a_definition_processor_adds_stays_and_is_validated_only_if_it_is_held() {
        let builder = || app!().definition_processor(Queues);
        assert_eq!(
            active_names(builder().root::<Job>()),
            ["audit", "job", "trail"]
        );
        assert_says!(
            builder().root::<Consumer>().check().unwrap_err(),
            "has no size"
        );
        assert_eq!(
            active_names(builder().root::<Consumer>().set("size", "1")),
            ["audit", "broker", "consumer", "queue", "trail"]
        );
    }
}

#[test]
fn a_path_without_its_crate_gets_the_full_one() {
    for path in [
        "shared_files::Mirror",
        "crate::container::roots::shared_files::Mirror",
    ] {
        assert_says!(
            app!().set("container.roots", path).check().unwrap_err(),
            "did you mean `suite::container::roots::shared_files::Mirror`?"
        );
    }
}

mod shared_files {
    use super::*;

    #[derive(Component)]
    struct Job;

    #[derive(Component)]
    struct Mirror(#[value("${manageent.host}")] String);

    #[derive(Component)]
    struct Reader(wirebean::Config);

    #[derive(Component)]
    struct Gauge;

    #[managed(name = "roots:type=${secuity.gauge}")]
    impl Gauge {}

    #[test]
    fn the_keys_of_what_was_left_out_are_no_slips() {
        let warnings = |builder: wirebean::ContainerBuilder, toml: &str| {
            let graph = builder.root::<Job>().config_str(toml).graph().unwrap();
            graph.warnings().len()
        };
        let without_reader = || app!().exclude(std::any::type_name::<Reader>());
        let declared = "manageent.host = 'a'\nsecuity.gauge = 'b'";
        assert_eq!(warnings(without_reader(), declared), 0);
        assert_eq!(warnings(without_reader(), "remotes.origin = 'a'"), 1);
        assert_eq!(warnings(app!(), "remotes.origin = 'a'"), 0);
    }
}
