//! The bean server's Rust API, and the beans that the other management tests use.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use wirebean::ContainerBuilder;
use wirebean::management::{BeanError, BeanErrorKind, BeanServer, Notification};
use wirebean::prelude::*;

use crate::support::Journal;

pub(super) const CACHE: &str = "shop:type=Cache,name=prices";

#[data]
#[derive(Debug, Clone, PartialEq, Default)]
#[serde(rename_all = "camelCase")]
pub(super) struct Policy {
    pub(super) max_age: u32,
    pub(super) tags: Vec<String>,
}

#[derive(Component)]
pub(super) struct Cache {
    server: Arc<BeanServer>,
    #[init(AtomicI32::new(10))]
    max_size: AtomicI32,
    #[init]
    policy: Mutex<Policy>,
    #[init]
    label: Mutex<Option<String>>,
}

/// Keeps prices at hand.
#[managed(
    name = "shop:type=Cache,name=${cache.name:prices}",
    notifications("cache.evicted")
)]
impl Cache {
    /// The most entries that it keeps.
    #[attribute]
    fn max_size(&self) -> i32 {
        self.max_size.load(SeqCst)
    }

    #[attribute]
    fn set_max_size(&self, size: i32) -> Result<(), String> {
        if size < 0 {
            return Err("a size cannot be negative".into());
        }
        self.max_size.store(size, SeqCst);
        Ok(())
    }

    /// Lookups that were answered.
    #[attribute(counter, name = "Hits")]
    async fn hit_count(&self) -> i64 {
        42
    }

    #[attribute]
    fn policy(&self) -> Policy {
        self.policy.lock().unwrap().clone()
    }

    #[attribute]
    async fn set_policy(&self, policy: Policy) {
        *self.policy.lock().unwrap() = policy;
    }

    #[attribute]
    fn label(&self) -> Option<String> {
        self.label.lock().unwrap().clone()
    }

    #[attribute]
    fn set_label(&self, label: Option<String>) {
        *self.label.lock().unwrap() = label;
    }

    #[attribute]
    fn sizes(&self) -> BTreeMap<String, u32> {
        [("eu".to_owned(), 1), ("a/b".to_owned(), 2)].into()
    }

    /// Removes old entries.
    #[operation]
    async fn evict_older(&self, secs: i64) -> Result<i32, BoxError> {
        self.server.emit(
            self,
            Notification::new("cache.evicted", "entries went").with_data(secs),
        );
        Ok(i32::try_from(secs)? / 10)
    }

    #[operation]
    fn join(&self, words: Vec<String>, times: usize) -> String {
        words.join("+").repeat(times)
    }
}

#[derive(Component)]
#[component(lazy)]
struct Faulty {
    journal: Arc<Journal>,
}

impl Lifecycle for Faulty {
    async fn start(&self) -> Result<(), BoxError> {
        self.journal.record("built");
        Ok(())
    }
}

#[managed]
impl Faulty {
    #[attribute]
    fn fine(&self) -> u8 {
        1
    }

    #[attribute]
    fn fails(&self) -> Result<u8, BoxError> {
        Err("no <reading> from pg://ann:hunter2@db".into())
    }

    #[attribute]
    fn panics(&self) -> u8 {
        panic!("private text")
    }

    #[attribute]
    async fn waits(&self) -> u8 {
        std::future::pending().await
    }

    /// Blocks its thread until the test is over.
    #[attribute]
    fn blocks(&self) -> u8 {
        while self.journal.count("release") == 0 {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        0
    }
}

pub(super) const FAULTY: &str = "suite:type=Faulty";

pub(super) struct Gauge(pub(super) f64);

#[managed]
impl Gauge {
    #[attribute]
    fn value(&self) -> f64 {
        self.0
    }
}

/// Unblocks the getter `Faulty::blocks` on drop, so that its threads end even if the test fails.
pub(super) struct Release(pub(super) Arc<Journal>);

impl Drop for Release {
    fn drop(&mut self) {
        self.0.record("release");
    }
}

pub(super) fn beans() -> (ContainerBuilder, Release) {
    let journal = Journal::new();
    (app!().replace(journal.clone()), Release(journal))
}

async fn started(toml: &str) -> (Container, Arc<BeanServer>, Release) {
    let (builder, release) = beans();
    let app = builder.config_str(toml).start().await.unwrap();
    let server = app.get().unwrap();
    (app, server, release)
}

#[tokio::test]
async fn attributes_and_operations_work_by_their_jmx_names() {
    let (_app, server, _release) = started("").await;
    server
        .set("shop:name=prices,type=Cache", "MaxSize", 5)
        .await
        .unwrap();
    assert_eq!(server.get::<i32>(CACHE, "MaxSize").await.unwrap(), 5);
    let policy = Policy {
        max_age: 3,
        tags: vec!["a".into()],
    };
    server.set(CACHE, "Policy", &policy).await.unwrap();
    assert_eq!(server.get::<Policy>(CACHE, "Policy").await.unwrap(), policy);
    assert_eq!(
        server
            .invoke::<i32>(CACHE, "evictOlder", (60,))
            .await
            .unwrap(),
        6
    );
    assert_eq!(
        server
            .invoke::<String>(CACHE, "join", ("a,b", "2"))
            .await
            .unwrap(),
        "a+ba+b"
    );

    let info = server.describe(CACHE).unwrap();
    let [max_size, hits, ..] = info.attributes() else {
        panic!("{info:?}")
    };
    assert_eq!(
        (info.description(), max_size.description()),
        ("Keeps prices at hand.", "The most entries that it keeps.")
    );
    assert!(max_size.is_writable() && !hits.is_writable() && hits.is_counter());
}

#[tokio::test]
async fn each_mistake_has_its_error_kind() {
    use BeanErrorKind::*;

    let (_app, server, _release) = started("").await;
    let assert_fails = |outcome: Result<(), BeanError>, kind, phrase: &str| {
        let error = outcome.unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        assert_says!(error, phrase);
    };

    let misspelled = "shop:type=Cache,name=price";
    for (bean, attribute, kind, phrase) in [
        (misspelled, "MaxSize", NoSuchBean, "did you mean"),
        ("shop:*", "MaxSize", InvalidName, "pattern"),
        (CACHE, "Maxsize", NoSuchAttribute, "did you mean `MaxSize`"),
        (CACHE, "Hits", NoSuchAttribute, "read-only"),
    ] {
        assert_fails(server.set(bean, attribute, 1).await, kind, phrase);
    }

    let not_a_number = server.set(CACHE, "MaxSize", "many").await;
    assert_fails(not_a_number, InvalidValue, "`size` (i32)");
    let too_large = server.set(CACHE, "MaxSize", 1u64 << 40).await;
    assert_fails(too_large, InvalidValue, "i32");
    let negative = server.set(CACHE, "MaxSize", -1).await;
    assert_fails(negative, Failed, "cannot be negative");

    let unknown = server.invoke(CACHE, "evict", ()).await;
    assert_fails(unknown, NoSuchOperation, "`evictOlder`");
    let no_arguments = server.invoke(CACHE, "evictOlder", ()).await;
    assert_fails(no_arguments, InvalidValue, "evictOlder(secs)");
}

#[tokio::test]
async fn a_lazy_bean_is_listed_unbuilt_and_a_bad_getter_affects_no_other() {
    let (_app, server, release) = started("management.read_timeout = '300ms'").await;
    assert_eq!(server.search("suite:*").unwrap(), [FAULTY.parse().unwrap()]);
    assert_eq!(
        (
            server.describe(FAULTY).unwrap().attributes().len(),
            release.0.count("built")
        ),
        (5, 0)
    );
    for (attribute, phrase) in [
        ("Fails", "ann:******@db"),
        ("Panics", "the log has"),
        ("Waits", "management.read_timeout"),
        ("Blocks", "management.read_timeout"),
    ] {
        assert_says!(
            server.get::<u8>(FAULTY, attribute).await.unwrap_err(),
            phrase
        );
    }
    futures_util::future::join_all((0..40).map(|_| server.get::<u8>(FAULTY, "Blocks"))).await;
    assert_says!(
        server.get::<u8>(FAULTY, "Blocks").await.unwrap_err(),
        "earlier calls"
    );
    assert_eq!(
        (
            server.get::<u8>(FAULTY, "Fine").await.unwrap(),
            release.0.count("built")
        ),
        (1, 1)
    );
}

#[tokio::test]
async fn listeners_are_notified_of_registrations_writes_and_a_beans_own_events() {
    let (_app, server, _release) = started("").await;
    let received = Journal::new();
    let recorder = received.clone();
    let listener = move |notification: &Notification| {
        recorder.record(format!(
            "{} {} {}",
            notification.kind(),
            notification.bean().unwrap(),
            notification.data::<serde_json::Value>().unwrap()
        ));
    };
    let subscription = server.subscribe("shop:*", listener).unwrap();
    let _panicking = server
        .subscribe("*:*", |_| panic!("a listener's own fault"))
        .unwrap();
    server
        .register("shop:type=Gauge", Arc::new(Gauge(0.5)))
        .unwrap();
    server
        .register("other:type=Gauge", Arc::new(Gauge(0.5)))
        .unwrap();
    server.set(CACHE, "MaxSize", "7").await.unwrap();
    server
        .invoke::<i32>(CACHE, "evictOlder", (60,))
        .await
        .unwrap();
    server.unregister("shop:type=Gauge").unwrap();
    drop(subscription);
    server.set(CACHE, "MaxSize", 8).await.unwrap();
    let expected = [
        "JMX.mbean.registered shop:type=Gauge null".to_owned(),
        format!(
            r#"jmx.attribute.change {CACHE} {{"attributeName":"MaxSize","newValue":7,"oldValue":10}}"#
        ),
        format!("cache.evicted {CACHE} 60"),
        "JMX.mbean.unregistered shop:type=Gauge null".to_owned(),
    ];
    assert_eq!(received.events(), expected);
}

#[tokio::test]
async fn exclusions_and_the_conflict_policy_are_applied() {
    for (policy, second, value) in [
        ("fail", Err(BeanErrorKind::Conflict), 1.0),
        ("ignore", Ok(false), 1.0),
        ("replace", Ok(true), 2.0),
    ] {
        let (_app, server, _release) = started(&format!(
            "[management]\non_conflict = '{policy}'\nexclude = ['*:type=Cache,*']"
        ))
        .await;
        assert!(
            server
                .register("a:type=Gauge", Arc::new(Gauge(1.0)))
                .unwrap()
        );
        assert_eq!(
            server
                .register("a:type=Gauge", Arc::new(Gauge(2.0)))
                .map_err(|error| error.kind()),
            second
        );
        assert_eq!(
            server.get::<f64>("a:type=Gauge", "Value").await.unwrap(),
            value
        );
        assert!(
            !server
                .register("a:type=Cache", Arc::new(Gauge(0.0)))
                .unwrap()
                && server.search("*:type=Cache,*").unwrap().is_empty()
        );
    }
}

#[tokio::test]
async fn a_bad_name_is_found_by_check_and_nothing_outlives_shutdown() {
    assert_says!(
        beans().0.set("cache.name", "a:b").check().unwrap_err(),
        "has to be quoted",
        "`#[managed]` of `Cache`"
    );
    let (app, server, _release) = started("").await;
    let cache = Arc::downgrade(&app.get::<Cache>().unwrap());
    let gauge = Arc::new(Gauge(0.0));
    server.register("a:type=Gauge", gauge.clone()).unwrap();
    app.shutdown().await.unwrap();
    assert!(cache.upgrade().is_none() && Arc::strong_count(&gauge) == 1);
}
