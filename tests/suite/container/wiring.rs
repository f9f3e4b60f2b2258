//! Each kind of field, and each form of factory.

mod fields {
    use std::collections::BTreeMap;
    use std::sync::Arc;

    use wirebean::prelude::*;
    use wirebean::{Config, ErrorKind};

    trait Sink: Send + Sync {
        fn label(&self) -> &'static str;
    }

    trait Absent: Send + Sync {}

    macro_rules! sink {
        ($name:ident, $($option:tt)*) => {
            #[derive(Component)]
            #[component(provides(dyn Sink), $($option)*)]
            struct $name;

            impl Sink for $name {
                fn label(&self) -> &'static str {
                    stringify!($name)
                }
            }
        };
    }

    sink!(Zebra, order = -1);
    sink!(FileSink, primary);
    sink!(Audit, name = "audit_log");

    type Alias = Arc<dyn Sink>;

    #[derive(serde::Deserialize, PartialEq, Debug)]
    struct Database {
        host: String,
    }

    #[derive(Component)]
    struct Holder {
        primary: Alias,
        own_type: Arc<FileSink>,
        #[inject(name = "audit_log")]
        named: Arc<dyn Sink>,
        #[inject(name = "nobody")]
        optional_name: Option<Arc<dyn Sink>>,
        some: Option<Arc<Audit>>,
        none: Option<Arc<dyn Absent>>,
        all: Vec<Arc<dyn Sink>>,
        empty: Vec<Arc<dyn Absent>>,
        by_name: BTreeMap<String, Arc<dyn Sink>>,
        later: Vec<Provider<dyn Sink>>,
        config: Config,
        #[value("${db.host}:${db.port:5432}")]
        address: String,
        #[config("db")]
        database: Database,
        #[init]
        zero: u8,
        #[init(Self::FIRST + 1)]
        second: u8,
    }

    impl Holder {
        const FIRST: u8 = 1;
    }

    #[derive(Component)]
    struct Tuple(Arc<Holder>, #[init(3)] u8);

    #[tokio::test]
    async fn each_kind_of_field_is_injected() {
        let app = app!().set("db.host", "pg").start().await.unwrap();
        let Tuple(holder, 3) = &*app.get::<Tuple>().unwrap() else {
            panic!("`init` was not used")
        };
        assert_eq!(
            (holder.primary.label(), holder.named.label()),
            ("FileSink", "Audit")
        );
        assert!(std::ptr::addr_eq(
            Arc::as_ptr(&holder.primary),
            Arc::as_ptr(&holder.own_type)
        ));
        assert!(holder.some.is_some());
        assert!(holder.none.is_none());
        assert!(holder.optional_name.is_none());
        assert!(holder.empty.is_empty());

        assert_eq!(
            Vec::from_iter(holder.all.iter().map(|sink| sink.label())),
            ["Zebra", "Audit", "FileSink"]
        );
        assert_eq!(
            Vec::from_iter(holder.by_name.keys()),
            ["audit_log", "file_sink", "zebra"]
        );
        assert_eq!(holder.later[0].get().await.unwrap().label(), "Zebra");
        assert_eq!(holder.config.get::<String>("db.host").unwrap(), "pg");
        assert_eq!(
            (holder.address.as_str(), holder.database.host.as_str()),
            ("pg:5432", "pg")
        );
        assert_eq!((holder.zero, holder.second), (0, 2));
    }

    #[tokio::test]
    async fn the_container_looks_up_by_type_and_name() {
        let app = app!().set("db.host", "pg").start().await.unwrap();
        assert_eq!(app.get::<dyn Sink>().unwrap().label(), "FileSink");
        assert_eq!(app.get_named::<dyn Sink>("zebra").unwrap().label(), "Zebra");
        assert_eq!(app.get_all::<dyn Sink>().unwrap().len(), 3);
        assert_eq!(
            app.get::<dyn Absent>().err().unwrap().kind(),
            ErrorKind::NotFound
        );
        assert_says!(
            app.get_named::<dyn Sink>("zebar").err().unwrap(),
            "did you mean `zebra`?"
        );
    }

    #[tokio::test]
    async fn containers_share_nothing() {
        let first = app!().set("db.host", "a").start().await.unwrap();
        let second = app!().set("db.host", "b").start().await.unwrap();
        first.shutdown().await.unwrap();
        assert_eq!(
            first.get::<Holder>().err().unwrap().kind(),
            ErrorKind::Stopped
        );
        assert_eq!(second.get::<Holder>().unwrap().address, "b:5432");
    }
}

mod factories {
    use std::fmt::Display;
    use std::sync::Arc;

    use wirebean::prelude::*;

    use crate::support::Journal;

    trait Shown: Display + Send + Sync {}
    impl<T: Display + Send + Sync> Shown for T {}

    type Fallible<T> = Result<T, std::num::ParseIntError>;

    #[factory]
    fn plain(#[value("${number:7}")] number: u8) -> u8 {
        number
    }

    #[factory]
    fn shared(number: Arc<u8>) -> Arc<u16> {
        Arc::new(u16::from(*number) + 1)
    }

    #[factory]
    async fn aliased_result(#[value("${text:9}")] text: String) -> Fallible<u32> {
        text.parse()
    }

    #[factory]
    async fn object(_first: Arc<u32>) -> Result<Arc<dyn Shown>, String> {
        Ok(Arc::new("object"))
    }

    struct Pool(Arc<Journal>);

    impl Display for Pool {
        fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            formatter.write_str("pool")
        }
    }

    impl Lifecycle for Pool {
        async fn stop(&self) -> Result<(), BoxError> {
            self.0.record("lifecycle");
            Ok(())
        }
    }

    #[factory(provides(dyn Shown), name = "db", stop = close)]
    fn pool(journal: Arc<Journal>) -> Pool {
        Pool(journal)
    }

    async fn close(pool: &Pool) {
        pool.0.record("closed");
    }

    #[tokio::test]
    async fn each_form_of_result_becomes_a_component() {
        let journal = Journal::new();
        let app = app!().replace(journal.clone()).start().await.unwrap();
        assert_eq!(
            (
                *app.get::<u8>().unwrap(),
                *app.get::<u16>().unwrap(),
                *app.get::<u32>().unwrap()
            ),
            (7, 8, 9)
        );
        assert_eq!(
            app.get_named::<dyn Shown>("object").unwrap().to_string(),
            "object"
        );
        assert_eq!(
            app.get_named::<dyn Shown>("db").unwrap().to_string(),
            "pool"
        );
        assert_eq!(
            app.get::<dyn Shown>().err().unwrap().kind(),
            wirebean::ErrorKind::Ambiguous
        );
        app.shutdown().await.unwrap();
        assert_eq!(journal.events(), ["lifecycle", "closed"]);
    }

    #[tokio::test]
    async fn a_factory_error_is_reported_and_kept_as_the_cause() {
        let error = app!()
            .replace(Journal::new())
            .set("text", "x")
            .start()
            .await
            .unwrap_err();
        assert_says!(
            error,
            "`aliased_result()` (tests/suite/container/wiring.rs:",
            "failed while it was built: invalid digit"
        );
        assert!(error.downcast_cause::<std::num::ParseIntError>().is_some());
    }
}

mod generics {
    use std::sync::Arc;

    use wirebean::prelude::*;

    trait Source<Item>: Send + Sync {
        fn first(&self) -> (Item, usize);
    }

    #[derive(Component)]
    #[component(provides(dyn Source<Item>), instances(Repository<u8, 2>, Repository<String, 5>))]
    struct Repository<Item, const SIZE: usize> {
        #[value("${first:07}")]
        first: Item,
        peers: Vec<Arc<Item>>,
    }

    impl<Item: Clone + Send + Sync, const SIZE: usize> Source<Item> for Repository<Item, SIZE> {
        fn first(&self) -> (Item, usize) {
            (self.first.clone(), SIZE + self.peers.len())
        }
    }

    #[tokio::test]
    async fn each_named_instantiation_is_a_component() {
        let app = app!().start().await.unwrap();
        assert_eq!(app.get::<dyn Source<u8>>().unwrap().first(), (7, 2));
        assert_eq!(
            app.get_named::<dyn Source<String>>("repository_string_5")
                .unwrap()
                .first(),
            ("07".into(), 5)
        );
    }
}

mod composite {
    use std::sync::Arc;

    use wirebean::prelude::*;

    trait Check: Send + Sync {}

    #[derive(Component)]
    #[component(provides(dyn Check))]
    struct One;
    impl Check for One {}

    #[derive(Component)]
    #[component(provides(dyn Check), primary)]
    struct All(Vec<Arc<dyn Check>>);
    impl Check for All {}

    #[tokio::test]
    async fn a_collection_leaves_out_its_own_holder() {
        assert_eq!(
            app!().start().await.unwrap().get::<All>().unwrap().0.len(),
            1
        );
    }
}
