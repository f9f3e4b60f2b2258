//! Which components are active: conditions, scans, fallbacks and replacements.

use std::sync::Arc;

use wirebean::prelude::*;
use wirebean::{ContainerBuilder, package};

use crate::support::active_names;

mod conditions {
    use super::*;

    #[derive(Component)]
    #[component(profile = "dev")]
    struct Dev;

    #[derive(Component)]
    #[component(profile = "!dev")]
    struct NotDev;

    #[derive(Component)]
    #[component(when = "cache.enabled", profile = "dev")]
    struct Cache;

    #[derive(Component)]
    #[component(when = "store.kind=pg", after(Cache))]
    struct Postgres;

    #[derive(Component)]
    #[component(when = "store.kind!=pg", when = "!cache.enabled")]
    struct Simple;

    #[test]
    fn profiles_and_keys_decide() {
        assert_eq!(active_names(app!()), ["not_dev", "simple"]);
        assert_eq!(
            active_names(app!().profile("dev").env([("APP_CACHE_ENABLED", "yes")])),
            ["cache", "dev"]
        );
        assert_eq!(
            active_names(app!().config_str("container.profiles = ['dev']\nstore.kind = 'pg'")),
            ["dev", "postgres"]
        );
    }

    #[test]
    fn a_flag_that_is_neither_true_nor_false_is_a_fault() {
        assert_says!(
            app!().set("cache.enabled", "ture").check().unwrap_err(),
            "`cache.enabled`",
            "true or false",
            "the condition of `Cache`"
        );
    }
}

mod scans {
    use super::*;

    mod bill {
        #[derive(wirebean::Component)]
        struct Bill;
    }

    mod billing {
        #[derive(wirebean::Component)]
        struct Invoices;

        #[wirebean::factory]
        fn currency() -> std::net::Ipv4Addr {
            std::net::Ipv4Addr::LOCALHOST
        }

        mod tax {
            #[derive(wirebean::Component)]
            struct Tax;
        }
    }

    fn path(rest: &str) -> String {
        format!("{}::{rest}", module_path!())
    }

    #[test]
    fn a_scan_takes_whole_segments() {
        assert_eq!(
            active_names(Container::builder().scan(&path("bill"))),
            ["bill"]
        );
        assert_eq!(
            active_names(Container::builder().scan(&path("billing"))),
            ["currency", "invoices", "tax"]
        );
        assert_eq!(
            active_names(
                Container::builder()
                    .scan(&path("bill"))
                    .set("container.scan", &path("billing::Invoices"))
            ),
            ["bill", "invoices"]
        );
    }

    #[test]
    fn modules_items_and_products_can_be_excluded() {
        let excluded = [
            path("billing::tax"),
            path("bill::Bill"),
            "core::net::ip_addr::Ipv4Addr".to_owned(),
        ];
        assert_eq!(
            active_names(app!().set("container.exclude", &excluded.join(","))),
            ["invoices"]
        );
    }

    #[test]
    fn the_package_macro_gives_the_module_path() {
        assert_eq!(package!(self::billing), path("billing"));
        assert_eq!(package!(super::scans::bill), path("bill"));
        assert_eq!(package!(crate::container), "suite::container");
        assert_eq!(package!(wirebean), "wirebean");
    }

    #[test]
    fn a_path_that_matches_nothing_is_a_fault() {
        assert_says!(
            app!().scan(&path("biling")).check().unwrap_err(),
            format!("did you mean `{}`", path("billing"))
        );
        assert_says!(
            app!().scan("other_crate::api").check().unwrap_err(),
            "use other_crate as _;"
        );
        assert_says!(
            app!()
                .config_str("container.exclude = ['nope']")
                .check()
                .unwrap_err(),
            "excluded path `nope`",
            "<config_str 1>:1"
        );
    }
}

mod precedence {
    use super::*;

    trait Store: Send + Sync {
        fn label(&self) -> &str;
    }

    #[derive(Component)]
    #[component(provides(dyn Store), fallback)]
    struct Memory;

    #[derive(Component)]
    #[component(provides(dyn Store), when = "real", primary)]
    struct Real {
        #[value("${url}")]
        url: String,
    }

    #[derive(Component)]
    #[component(provides(dyn Store), when = "real")]
    struct Archive;

    #[derive(Component)]
    #[component(when = "real")]
    struct Auditor {
        #[inject(name = "archive")]
        store: Arc<dyn Store>,
    }

    #[derive(Component)]
    #[component(when = "warm")]
    struct Warmer(Arc<Memory>);

    struct Fake;

    macro_rules! labelled {
        ($($name:ident)*) => {$(
            impl Store for $name {
                fn label(&self) -> &str {
                    stringify!($name)
                }
            }
        )*};
    }
    labelled!(Memory Archive Fake);

    impl Store for Real {
        fn label(&self) -> &str {
            &self.url
        }
    }

    fn real() -> ContainerBuilder {
        app!().set("real", "true")
    }

    fn labels(app: &Container) -> Vec<String> {
        app.get_all::<dyn Store>()
            .unwrap()
            .iter()
            .map(|store| store.label().to_owned())
            .collect()
    }

    #[tokio::test]
    async fn a_fallback_is_built_only_when_alone_or_injected_by_its_concrete_type() {
        assert_eq!(active_names(app!()), ["memory"]);
        assert_eq!(
            active_names(real().set("url", "pg")),
            ["archive", "auditor", "real"]
        );
        let app = real()
            .set("url", "pg")
            .set("warm", "true")
            .start()
            .await
            .unwrap();
        assert!(app.get::<Memory>().is_ok());
        assert_eq!(labels(&app), ["Archive", "pg"]);
    }

    #[tokio::test]
    async fn a_replacement_is_the_only_provider_under_every_name() {
        let app = real()
            .replace::<dyn Store>(Arc::new(Fake))
            .start()
            .await
            .unwrap();
        assert_eq!(labels(&app), ["Fake"]);
        assert_eq!(app.get::<Auditor>().unwrap().store.label(), "Fake");
        assert_says!(
            app.get::<Real>().err().unwrap(),
            "gives way to `dyn Store` (a replacement"
        );
    }

    #[tokio::test]
    async fn a_named_replacement_leaves_the_others() {
        let app = real()
            .replace_named::<dyn Store>("real", Arc::new(Fake))
            .start()
            .await
            .unwrap();
        assert_eq!(labels(&app), ["Archive", "Fake"]);
        assert_eq!(
            app.get::<dyn Store>().unwrap().label(),
            "Fake",
            "the replacement of a primary component is primary"
        );
    }

    #[tokio::test]
    async fn a_replacement_of_the_concrete_type_takes_over_its_traits() {
        let app = real()
            .replace(Arc::new(Real {
                url: "by hand".into(),
            }))
            .start()
            .await
            .unwrap();
        assert_eq!(labels(&app), ["Archive", "by hand"]);
    }

    #[test]
    fn the_graph_shows_which_provider_was_chosen() {
        let graph = real().set("url", "pg").set("warm", "true").graph().unwrap();
        assert_text!(
            "graph",
            format!("{graph}\n{}\n\n{}", graph.to_mermaid(), graph.to_dot())
        );
    }
}
